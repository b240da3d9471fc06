#include "bench/run/resume.hpp"

#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include <charconv>
#include <filesystem>

#include "common/errors/message.hpp"
#include "io/output_file.hpp"
#include "io/source.hpp"

namespace stripmlem {
namespace {

/// Calls `visit` on each field, for writing and for reading.
template <class Visit>
void for_fields(Result& r, Visit& visit) {
  const auto all = [&](auto&... fields) { (visit(fields), ...); };
  Device& d = r.device;
  Placement& p = r.placement;
  Conditions& c = r.conditions;
  all(r.backend, r.device_number, r.asked_threads, r.asked_isa, r.events, r.pixels, r.peak_flops,
      r.setup_seconds, r.seconds, r.cpu_seconds, r.device_seconds, r.verdict, r.digest, r.same_work,
      r.failure);
  all(d.name, d.is_gpu, d.is_accelerator, d.versions, d.bus_id);
  all(p.threads, p.isa, p.events_in_cells, p.device_seconds, p.has_own_kernel, p.launch.block,
      p.launch.grid, p.launch.tile_slots, p.launch.tuned);
  all(c.driver, c.core_mhz, c.memory_mhz, c.power_limit_watts, c.joules, c.throttled_by,
      c.power_limited, c.shared);
}

/// Each value is one word of hexadecimal digits and a space.
class Archive {
 public:
  Archive() = default;
  explicit Archive(std::string words) : text(std::move(words)), reads_(true) {}

  std::string text;

  template <class T>
  void operator()(T& value) {
    std::string bytes(reinterpret_cast<const char*>(&value), sizeof value);
    (*this)(bytes);
    bytes.copy(reinterpret_cast<char*>(&value), sizeof value);
  }

  void operator()(std::string& bytes) {
    if (!reads_) {
      for (const char byte : bytes) text += fmt::format("{:02x}", static_cast<unsigned char>(byte));
      text += ' ';
      return;
    }
    for (bytes.clear(); text.at(place_) != ' '; place_ += 2)
      bytes += static_cast<char>(std::stoi(text.substr(place_, 2), nullptr, 16));
    ++place_;
  }

  template <class T>
  void operator()(std::vector<T>& values) {
    std::size_t size = values.size();
    (*this)(size);
    values.resize(size);
    for (T& value : values) (*this)(value);
  }

  template <class T>
  void operator()(std::optional<T>& value) {
    std::vector<T> list(value ? 1 : 0, value.value_or(T{}));
    (*this)(list);
    if (!list.empty()) value = list.front();
  }

  void operator()(Verdict& v) {
    (*this)(v.comparison);
    (*this)(v.failure);
    (*this)(v.bracketed);
  }

  void operator()(Result& row) { for_fields(row, *this); }

 private:
  bool reads_ = false;
  std::size_t place_ = 0;
};

std::string check_sum(std::string_view text) {
  return fmt::format("{:016x}", std::hash<std::string_view>()(text));
}

/// The string that follows a key in our own JSON, or nothing.
std::optional<std::string> string_field(const std::string& json, const std::string& key) {
  std::size_t at = json.find('"' + key + "\":");
  if (at == json.npos) return std::nullopt;
  std::string value;
  for (at = json.find('"', at + key.size() + 3) + 1; at > 0 && at + 5 < json.size(); ++at) {
    if (json[at] == '"') return value;
    if (json[at] == '\\' && json[++at] == 'u') {
      unsigned int code = 0;
      std::from_chars(&json[at + 1], &json[at + 5], code, 16);
      value += static_cast<char>(code);
      at += 4;
    } else {
      value += json[at];
    }
  }
  return std::nullopt;
}

}  // namespace

std::string saved_rows(const Context& context, std::span<const Result> rows) {
  Archive archive;
  std::string settings = context.settings;
  std::vector<Result> all(rows.begin(), rows.end());
  archive(settings);
  archive(all);
  return check_sum(archive.text) + archive.text;
}

Earlier find_earlier(const std::string& json, const Context& context) {
  Earlier earlier;
  for (int n = 1; n < 1000; ++n) {
    const std::string mark = n == 1 ? "partial" : fmt::format("partial-{}", n);
    if (std::filesystem::exists(marked_name(json, mark))) earlier.mark = mark;
  }
  if (earlier.mark.empty()) return earlier;
  const std::string path = marked_name(json, earlier.mark);
  const std::string text = read_whole(path);
  const auto refusal = [&](const std::string& cause) {
    return InputError(
        fmt::format("cannot resume {}: {}; move it away, or leave out --resume", path, cause));
  };
  const auto require = [&](const std::string& name, const std::optional<std::string>& old,
                           const std::string& now) {
    if (!old) throw refusal("it is damaged, or no partial result of bench");
    if (*old != now)
      throw refusal(fmt::format("its {} is '{}', and this run's is '{}'", name, *old, now));
  };
  for (const auto& [name, value] : context.facts) {
    if (name != "affinity")
      require(name, string_field(text, name), value);  // A scheduler may give other CPUs.
  }
  require("host_name", string_field(text, "host_name"), benchmark::SystemInfo::Get().name);
  const std::string saved = string_field(text, "resume").value_or("");
  const std::size_t digits = check_sum("").size();
  if (saved.size() < digits || !saved.starts_with(check_sum(saved.substr(digits))))
    throw refusal("its rows are damaged");
  Archive archive(saved.substr(digits));
  std::string settings;
  archive(settings);
  require("setting", settings, context.settings);
  archive(earlier.rows);
  earlier.busy = string_field(text, "busy").value_or("");
  return earlier;
}

}  // namespace stripmlem
