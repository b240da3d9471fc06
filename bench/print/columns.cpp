#include "bench/print/columns.hpp"

#include <fmt/format.h>

#include "backends/devices.hpp"
#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

using Value = Column::Value;
using Number = std::optional<double>;
using R = const Result&;

constexpr int kAlways = 100;

Column text(const char* title, const char* key, int need,
            const std::function<std::string(R)>& get) {
  return {title, key, false, need, [=](R r) { return Value{get(r)}; }};
}

/// A figure without an interval. The table has it in `format`, or else with two digits.
Column number(const char* title, const std::string& key, int need,
              const std::function<Number(R)>& get, const char* format = nullptr) {
  return {title, key, true, need, [=](R r) {
            const Number value = get(r);
            if (!value) return Value{};
            return Value{
                format != nullptr ? fmt::format(fmt::runtime(format), *value) : rounded({*value}),
                value};
          }};
}

using Figure = std::optional<Estimate>;

/// A figure with an interval, which decides the table's digits.
Column figure(const char* title, const char* key, int need, const std::function<Figure(R)>& get,
              const std::function<std::string(R, const Estimate&)>& show) {
  return {title, key, true, need, [=](R r) {
            const Figure value = get(r);
            return value ? Value{show(r, *value), value->value} : Value{};
          }};
}

std::string as_time(R r, const Estimate& value) { return rounded(value) + doubt_mark(r); }
std::string as_ratio(R /*r*/, const Estimate& value) { return with_interval(value); }

/// One end of a figure's interval, for the CSV file.
Column end_of(const char* key, const std::function<Figure(R)>& get, double Estimate::*end) {
  return number("", key, 0, [=](R r) {
    const Figure value = get(r);
    return value && value->has_interval() ? Number(*value.*end) : std::nullopt;
  });
}

Column count(const char* title, const char* key, int need,
             const std::function<std::optional<std::uint64_t>(R)>& get) {
  return {title, key, true, need, [=](R r) {
            const auto value = get(r);
            return Value{value ? std::to_string(*value) : ""};
          }};
}

/// A wrong result has no time.
Column timing(Column column) {
  column.value = [get = column.value](R r) { return r.passed() ? get(r) : Value{}; };
  return column;
}

Column optional(Column column) {
  column.optional = true;
  return column;
}

template <class T>
auto error(T Comparison::*member) {
  return
      [=](R r) { return r.verdict ? std::optional(r.verdict->comparison.*member) : std::nullopt; };
}

Number scaled(Number value, double factor) { return value ? Number(*value * factor) : value; }

}  // namespace

std::string Column::table_cell(const Result& result) const {
  const Value v = value(result);
  return v.text.empty() && numeric ? "-" : v.text;
}

std::string Column::csv_cell(const Result& result) const {
  const Value v = value(result);
  return v.number ? fmt::format("{:.6g}", *v.number) : v.text;
}

std::vector<Column> columns(const Analysis& analysis) {
  const Rows results = analysis.rows();
  // A column that tells two rows of one back end apart must stay.
  const auto need = [=](int usual, auto member) {
    for (R a : results) {
      for (R b : results) {
        if (a.backend == b.backend && a.*member != b.*member) return kAlways;
      }
    }
    return usual;
  };
  const bool any_gpu = std::ranges::any_of(results, [](R r) { return r.device.is_gpu; });
  const auto milliseconds = [&](R r) { return Figure(analysis.time(r) * exactly(1e3)); };
  const auto speed = [&](R r) {
    return Figure(inverse(analysis.time(r)) * exactly(1e-6 * static_cast<double>(r.events)));
  };
  const auto vs_omp = [&](R r) { return analysis.speed_up(r, kScalarBase); };
  const auto vs_simd = [&](R r) { return analysis.speed_up(r, kSimdBase); };
  const auto if_positive = [](double seconds) {
    return seconds > 0 ? Number(1e3 * seconds) : std::nullopt;
  };
  return {
      text("back end", "", kAlways, [](R r) { return r.backend + r.mark(); }),
      text("", "backend", 0, &Result::backend),
      text("device", "", need(any_gpu ? 13 : 5, &Result::device_number),
           [=](R r) { return device_cell(r, results); }),
      count("", "events", 0, [](R r) { return r.events; }),
      text("", "device", 0, [](R r) { return r.device.name; }),
      text("", "device_kind", 0, [](R r) { return lower_case(device_kind(r.device)); }),
      count("threads", "", need(7, &Result::asked_threads),
            [](R r) {
              return r.placement.threads > 0 ? std::optional(r.placement.threads) : std::nullopt;
            }),
      count("", "threads", 0, [](R r) { return r.placement.threads; }),
      text("ISA", "isa", need(9, &Result::asked_isa), [](R r) { return r.placement.isa; }),
      timing(figure("ms/iter", "median_ms", kAlways, milliseconds, as_time)),
      timing(end_of("median_ms_low", milliseconds, &Estimate::low)),
      timing(end_of("median_ms_high", milliseconds, &Estimate::high)),
      optional(timing(number("device ms", "device_ms", 10,
                             [](R r) {
                               return r.device_seconds.empty()
                                          ? std::nullopt
                                          : Number(1e3 * quantile(r.device_seconds, 0.5));
                             }))),
      timing(number(
          "spread", "", 4, [](R r) { return scaled(spread(r), 100); }, "{:.1f}%")),
      timing(number("", "spread", 0, spread)),
      timing(count("n", "samples", 2, [](R r) { return r.seconds.size(); })),
      timing(number("set-up ms", "setup_ms", 6, [](R r) { return 1e3 * r.setup_seconds; })),
      optional(timing(
          number("start-up ms", "", 2, [=](R r) { return if_positive(r.startup_seconds); }))),
      timing(number("", "startup_ms", 0, [](R r) { return 1e3 * r.startup_seconds; })),
      optional(
          timing(number("tuning ms", "", 2, [=](R r) { return if_positive(r.tuning_seconds); }))),
      timing(number("", "tuning_ms", 0, [](R r) { return 1e3 * r.tuning_seconds; })),
      timing(number("time to image ms", "image_ms", 12,
                    [&](R r) { return 1e3 * analysis.image_seconds(r); })),
      timing(figure("Mevents/s", "mevents_per_s", 3, speed, as_time)),
      timing(figure("vs omp", "speedup", 14, vs_omp, as_ratio)),
      end_of("speedup_low", vs_omp, &Estimate::low),
      end_of("speedup_high", vs_omp, &Estimate::high),
      timing(figure("vs simd", "vs_simd", 13, vs_simd, as_ratio)),
      end_of("vs_simd_low", vs_simd, &Estimate::low),
      end_of("vs_simd_high", vs_simd, &Estimate::high),
      text("", "upper_bound", 0,
           [=](R r) {
             const auto is_bound = [](const Figure& ratio) {
               return ratio && ratio->is_upper_bound;
             };
             return is_bound(vs_omp(r)) || is_bound(vs_simd(r)) ? "yes" : "no";
           }),
      timing(figure("peak flops/pixel", "cost", 3, flops_per_pixel,
                    [](R, const Estimate& e) { return rounded(e); })),
      optional(timing(number("J/iter", "joules", 8, [](R r) { return r.conditions.joules; }))),
      number("L2 error", "l2_error", 4, error(&Comparison::l2), "{:.1e}"),
      number("", "max_error", 0, error(&Comparison::peak)),
      number("", "sum_error", 0, error(&Comparison::sum)),
      count("ULP", "median_ulp", 1, error(&Comparison::median_ulp)),
      count("", "max_ulp", 0, error(&Comparison::max_ulp)),
      text("check", "result", kAlways, validation_cell),
      optional(text("digest", "digest", 15, &Result::digest)),
      text("", "failure", 0, &Result::cause),
      text("", "same_work", 0, [](R r) { return r.same_work ? "yes" : "no"; }),
      optional(text("", "trouble", 0, [](R r) { return r.conditions.trouble(); })),
  };
}

std::string doubt_mark(const Result& r) {
  return (r.device.is_gpu ? r.conditions.trouble() : r.busy).empty() ? "" : "!";
}

std::string milliseconds(const Analysis& analysis, const Result& r) {
  return rounded(analysis.time(r) * exactly(1e3)) + doubt_mark(r);
}

std::string validation_cell(const Result& r) {
  if (!r.passed()) return "FAIL";
  return r.verdict && r.verdict->bracketed ? "pass (edge)" : "pass";
}

std::string device_cell(const Result& r, Rows results) {
  const bool alone = std::ranges::none_of(results, [&](const Result& other) {
    return other.backend == r.backend && other.device_number != r.device_number &&
           !other.device.is_gpu;
  });
  const std::string kind = device_kind(r.device);
  return kind == "CPU" && alone ? kind : fmt::format("{} {}", kind, r.device_number);
}

}  // namespace stripmlem
