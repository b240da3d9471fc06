#include "bench/plan/resume.hpp"

#include <fmt/format.h>

#include <cmath>

#include "bench/data/checksum.hpp"
#include "cli/flags.hpp"
#include "common/errors/message.hpp"
#include "io/source.hpp"

namespace stripmlem {
namespace {

// Each structure's fields, for writing and for reading. Only the same program reads them, so they
// need no names.
auto fields(Round& r) {
  return std::tie(r.number, r.seconds, r.shares, r.peak_flops, r.disturbed, r.set);
}

auto fields(Verdict& v) {
  Comparison& c = v.comparison;
  return std::tie(c.l2, c.peak, c.sum, c.bad_pixels, c.median_ulp, c.max_ulp, v.failure,
                  v.bracketed);
}

auto fields(Result& r) {
  Device& d = r.device;
  Placement& p = r.placement;
  Conditions& c = r.conditions;
  return std::tie(r.backend, r.api, r.schedule, r.plugin, r.device_number, r.asked_threads,
                  r.asked_isa, r.events, r.pixels, r.startup_seconds, r.setup_seconds,
                  r.tuning_seconds, r.seconds, r.cpu_seconds, r.device_seconds, r.rounds, r.busy,
                  r.verdict, r.digest, r.same_work, r.failure, r.cause, r.finished, d.name,
                  d.is_gpu, d.is_accelerator, d.versions, d.bus_id, p.threads, p.isa,
                  p.events_in_cells, p.has_own_kernel, p.launch.block, p.launch.grid,
                  p.launch.tile_slots, p.launch.tuned, c.driver, c.core_mhz, c.memory_mhz,
                  c.power_limit_watts, c.joules, c.throttled_by, c.power_limited, c.shared);
}

template <class T>
constexpr bool kIsOptional = requires(T value) {
  value.has_value();
};
template <class T>
constexpr bool kIsVector = std::ranges::range<T> && !std::is_same_v<T, std::string>;
template <class T>
constexpr bool kHasFields = requires(T value) {
  fields(value);
};

template <class T>
Json save(T value) {
  Json json = Json::array();
  if constexpr (kIsOptional<T>) {
    if (value) json.push_back(save(*value));
  } else if constexpr (kIsVector<T>) {
    for (const auto& item : value) json.push_back(save(item));
  } else if constexpr (kHasFields<T>) {
    std::apply([&](auto&... field) { (json.push_back(save(field)), ...); }, fields(value));
  } else {
    json = value;
  }
  return json;
}

template <class T>
void restore(const Json& json, T& value) {
  if constexpr (kIsOptional<T>) {
    if (!json.empty()) restore(json[0], value.emplace());
  } else if constexpr (kIsVector<T>) {
    for (const Json& item : json) restore(item, value.emplace_back());
  } else if constexpr (kHasFields<T>) {
    std::size_t i = 0;
    std::apply([&](auto&... field) { (restore(json.at(i++), field), ...); }, fields(value));
  } else if constexpr (std::is_floating_point_v<T>) {
    value = json.is_null() ? NAN : json.get<double>();  // A wrong image's error may be no number.
  } else {
    json.get_to(value);
  }
}

/// The identity, and what else would make the two halves of a run unlike.
Json must_match(const Context& context) {
  Json facts = Json::object();
  for (const char* part : {"problem", "platform", "settings", "build"}) {
    if (context.identity.contains(part)) facts.update(Json(context.identity.at(part)));
  }
  facts.update({{"host_name", context.fact("host_name")},
                {"threads", context.fact("threads")},
                {"launch setting", context.launch},
                {"repetitions", std::to_string(context.repetitions)}});
  return Json::parse(as_text(facts));  // As a file would give them back.
}

/// Fills in the rows of `earlier` from its file. Returns why it cannot, or nothing.
std::string read_earlier(const Context& context, ResumedRun& earlier) {
  try {
    const Json saved = Json::parse(read_whole(earlier.file.name())).at("context").at("resume");
    const Json wanted = must_match(context);
    for (const auto& [name, value] : wanted.items()) {
      const auto old = saved.at("run").at(name).get<std::string>();
      const auto own = value.get<std::string>();
      if (old != own) return fmt::format("its {} is '{}', and this run's is '{}'", name, old, own);
    }
    if (saved.at("checksum") != checksum(as_text(saved.at("rows")))) return "its rows are damaged";
    restore(saved.at("rows"), earlier.rows);
    restore(saved.at("companions"), earlier.companions);
    return "";
  } catch (const Json::exception&) {
    return "it is damaged, or no partial result of bench";
  } catch (const InputError& error) {
    return explain(error);
  }
}

void require_own_rows(const ResumedRun& earlier, std::span<const Candidate> candidates,
                      std::span<const std::uint64_t> sizes) {
  for (const Result& row : earlier.rows) {
    for (const Candidate& c : candidates) {
      if (c.info->name == row.backend && c.info->plugin != row.plugin)
        refuse("cannot resume {}: the library of {} has changed since; leave out --resume",
               earlier.file.name(), row.backend);
    }
    if (std::ranges::count(sizes, row.events) == 0 ||
        std::ranges::none_of(candidates, [&](const Candidate& c) { return is_row_of(row, c); }))
      refuse(
          "cannot resume {}: it has {} at {} events on {}, which this run has not; "
          "give the same flags as before",
          earlier.file.name(), row.backend, format_count(row.events), row.device.name);
  }
}

}  // namespace

Json saved_run(const Context& context, std::span<const Result> rows,
               const std::vector<std::string>& companions) {
  const Json saved = save(rows);
  return {{"run", must_match(context)},
          {"companions", companions},
          {"checksum", checksum(as_text(saved))},
          {"rows", saved}};
}

ResumedRun find_earlier(const std::string& json, const Context& context,
                        std::span<const Candidate> candidates,
                        std::span<const std::uint64_t> sizes) {
  std::string refusal;
  for (PartialFile& file : PartialFile::abandoned(json)) {
    ResumedRun earlier{std::move(file)};
    const std::string cause = read_earlier(context, earlier);
    if (cause.empty()) {
      require_own_rows(earlier, candidates, sizes);
      return earlier;
    }
    if (refusal.empty()) refusal = earlier.file.name() + ": " + cause;
  }
  if (refusal.empty()) return {};
  refuse("cannot resume {}; move it away, or leave out --resume", refusal);
}

}  // namespace stripmlem
