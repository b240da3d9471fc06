// The plan, the analysis and the printing, on invented samples. No kernel runs here.
#include <sstream>

#include "backends/list.hpp"
#include "bench/analyse/gate.hpp"
#include "bench/plan/plugin.hpp"
#include "bench/plan/sets.hpp"
#include "bench/print/details.hpp"
#include "bench/print/paper.hpp"
#include "bench/print/summary.hpp"
#include "cli/terminal.hpp"
#include "validation/tests/catch.hpp"

using namespace stripmlem;

namespace {

/// A row with one sample in each round of the set that starts at round `set`.
Result timed(const std::string& backend, const std::vector<double>& seconds, int set = 0) {
  const bool is_ours = std::ranges::count(all_backends(), backend, &BackendInfo::name) > 0;
  const BackendInfo info = is_ours ? find_backend(backend) : BackendInfo{.plugin = "checksum"};
  const bool gpu = is_ours && info.api != "OpenMP" && info.api != "Highway";
  Result row{.backend = backend,
             .api = info.api,
             .schedule = info.schedule,
             .plugin = info.plugin,
             .device = {gpu ? "G" : "", gpu},
             .placement = {.events_in_cells = 1},
             .events = 10'000'000,
             .pixels = 2'000'000'000,
             .seconds = seconds,
             .same_work = info.schedule != "cells"};
  for (const double sample : seconds) {
    const int number = set + static_cast<int>(row.rounds.size());
    row.rounds.push_back({number, sample, 1, gpu ? 8e12 : 2e11, false, set});
  }
  return row;
}

std::vector<double> around(double middle, double reach) {
  std::vector<double> samples(12, middle * (1 + reach));
  for (std::size_t i = 0; i < samples.size(); i += 2) samples[i] = middle / (1 + reach);
  return samples;
}

/// With single spaces.
std::string paper(const std::vector<Result>& rows) {
  std::istringstream words(paper_report(Analysis(rows), true, {}));
  std::string text;
  for (std::string word; words >> word;) text += word + " ";
  return text;
}

}  // namespace

TEST_CASE("an interval follows its definition, and a figure has no more digits than it earns") {
  const Estimate twelve = median_of({12, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11});
  CHECK((twelve.low == 3 && twelve.high == 10));
  CHECK(median_of({1, 2, 3, 4, 5, 6}).low == 1);
  CHECK(median_of({90, 100, 100, 110}).high == Approx(113.6).epsilon(1e-3));
  CHECK_FALSE(median_of({90, 100, 110}).has_interval());
  CHECK(rounded({9634.7}) == "9600");
  CHECK(rounded({9634.7, 9590, 9700}) == "9630");
  CHECK(rounded({0.04234, 0.038, 0.054}) == "0.042");
  CHECK(rounded_interval({23.4, 18.6, 26.1}, "-") == "18-27");
}

TEST_CASE("the figures of a row follow their definitions") {
  std::vector rows = {timed("simd", {5, 1, 4, 2, 3})};
  rows[0].startup_seconds = 10;
  rows[0].setup_seconds = 2;
  const Analysis analysis(rows);
  CHECK(analysis.time(rows[0]).value == Approx(3));
  CHECK(analysis.image_seconds(rows[0]) == Approx(87));
  CHECK(*spread(rows[0]) == Approx(1.0 / 3));
  CHECK(flops_per_pixel(rows[0])->value == Approx(300));
}

TEST_CASE("the times agree with their ratios, though a burst splits the rows' medians") {
  // Three rounds are slow for all rows, and a fourth only for the first.
  const std::vector rows = {timed("omp", {15, 15, 15, 15, 10, 10, 10}),
                            timed("simd-warp", {1.5, 1.5, 1.5, 1, 1, 1, 1}),
                            timed("simd", {0.6, 0.6, 0.6, 0.4, 0.4, 0.4, 0.4})};
  const Analysis analysis(rows);
  CHECK(analysis.ratio(rows[1], rows[0])->value == Approx(10));
  CHECK(analysis.time(rows[0]).value / analysis.time(rows[1]).value == Approx(10));
}

TEST_CASE("the CPU's drift does not enter the ratio of two GPU rows") {
  std::vector rows = {timed("simd", around(0.4, 0.01)), timed("cuda-tuned", around(0.095, 0.01)),
                      timed("opencl-tuned", around(0.1, 0.01), 12)};
  for (const Round& round : timed("simd", around(0.444, 0.01), 12).rounds)
    rows[0].rounds.push_back(round);
  const Estimate ratio = *Analysis(rows).ratio(rows[2], rows[1]);
  CHECK(ratio.value == Approx(0.95));
  CHECK((ratio.low < 0.95 && 0.95 < ratio.high && ratio.high < 1));
}

TEST_CASE("a change is called insignificant only if its interval is narrow") {
  const auto judged = [](double factor, double reach) {
    const std::vector rows = {timed("old", around(1, 0)), timed("new", around(factor, reach))};
    const Analysis analysis(rows);
    return std::pair(changes(analysis, {"old"}).at(0).verdict(), gate(analysis, {"old", 10}));
  };
  using Outcome = std::pair<std::string, Gate>;
  CHECK(judged(1, 0.02) == Outcome("no significant difference", Gate::kPassed));
  CHECK(judged(1, 0.2) == Outcome("inconclusive", Gate::kUndecided));
  CHECK(judged(1.05, 0.02) == Outcome("slower", Gate::kPassed));
  CHECK(judged(1.1, 0.02) == Outcome("slower", Gate::kUndecided));
  CHECK(judged(1.12, 0.1).second == Gate::kUndecided);
  CHECK(judged(1.33, 0.1) == Outcome("slower", Gate::kRegression));
  CHECK(judged(0.7, 0.1) == Outcome("faster", Gate::kPassed));
  const std::vector few = {timed("old", {1, 1, 1}), timed("new", {1, 1, 1})};
  CHECK(changes(Analysis(few), {"old"}).at(0).verdict() == "inconclusive");
  CHECK(judged(0.97, 0.035).first == "inconclusive");
  CHECK(judged(1.03, 0.035).first == "inconclusive");
  CHECK(gate(Analysis(few), {"old", 10}) == Gate::kUndecided);
}

TEST_CASE("the gate has the worst verdict of the users' other kernels") {
  std::vector rows = {timed("old", around(1, 0)), timed("omp", around(9, 0)),
                      timed("fine", around(1, 0.02))};
  const auto verdict = [&] { return gate(Analysis(rows), {"old", 10}); };
  CHECK(changes(Analysis(rows), {"old"}).size() == 1);
  CHECK(changes(Analysis(rows), {}).empty());
  CHECK(verdict() == Gate::kPassed);
  rows.insert(rows.begin(), timed("vague", around(1, 0.2)));
  CHECK(verdict() == Gate::kUndecided);
  rows.insert(rows.begin(), timed("slow", around(2, 0.02)));
  CHECK(verdict() == Gate::kRegression);
  CHECK(gate(Analysis(rows), {"old"}) == Gate::kPassed);
}

TEST_CASE("the paper's table is in seconds, and a GPU's lead compares equal effort") {
  std::vector rows = {timed("omp", {10}), timed("simd-warp", {1.16}), timed("simd", {0.5}),
                      timed("simd-cells", {0.1})};
  CHECK(paper(rows).ends_with(
      "published 1e7 11.83 0.69 0.47 25x measured 1e7 10.00 - - - SIMD makes the "
      "paper's CPU code 8.6 times as fast here. No GPU was measured. "));
  CHECK(paper_report(Analysis(rows), false, {}).find("published") == std::string::npos);

  rows.insert(rows.end(), {timed("cuda-thread", {0.4}), timed("cuda-warp", {0.058}),
                           timed("cuda-scanline", {0.029}), timed("cuda-tuned", {0.05}),
                           timed("cuda-cells", {0.0125})});
  CHECK(paper(rows).ends_with(
      "measured 1e7 10.00 0.40 0.058 170x GPU's lead, with equal effort CPU ms GPU ms lead "
      "the paper's code omp 10000 cuda-warp 58 170x "
      "optimised, events in any order simd-warp 1200 cuda-scanline 29 40x "
      "sorted events simd 500 cuda-tuned 50 10x "
      "another algorithm simd-cells 100 cuda-cells 13 8.0x peak FLOP/s 40x "));

  for (Result& row : rows) row.rounds[0].disturbed = true;
  check_contains(paper(rows), "cuda-tuned 50 <10x");

  rows[2].failure = Failure::kWrongImage;
  rows[3].placement.events_in_cells = 0;
  rows[5].conditions.shared = true;
  check_contains(paper(rows), "0.40 0.058! - ");
  check_contains(paper(rows), "simd FAIL cuda-tuned 50 - peak");
  check_contains(summary_notes(Analysis(rows), {}, {}),
                 "During cuda-warp, another process was on the GPU.");
}

TEST_CASE("the paper's table shows one GPU of several, and says which") {
  std::vector rows = {timed("omp", {10}), timed("cuda-warp", {0.25})};
  CHECK(paper(rows).find("--device") == std::string::npos);
  for (const char* name : {"cuda-warp", "cuda-thread"}) {
    rows.push_back(timed(name, {0.01}));
    rows.back().device_number = 1;
  }
  // GPU 0 has no row of cuda-thread, and GPU 1's must not stand in for it.
  check_contains(paper(rows), "measured 1e7 10.00 - 0.25 40x ");
  check_contains(paper(rows), "The GPU is number 0, G.");
}

TEST_CASE("several APIs on one GPU are a matrix, and one API is in the list") {
  std::vector rows = {timed("omp", {10}), timed("cuda-warp", {0.05}), timed("cuda-cells", {0.002})};
  check_contains(summary_tables(Analysis(rows), "omp", kMarkdown), "| 50 | 200 | pass |");
  check_contains(summary_tables(Analysis(rows), "omp", kMarkdown),
                 "| omp | paper's code, scalar | 10000 |");
  check_contains(summary_tables(Analysis(Rows(rows).subspan(1)), "omp", kMarkdown),
                 "| speed-up over cuda-warp (95%) |");
  rows.push_back(timed("opencl-warp", {0.06}));
  check_contains(summary_tables(Analysis(rows), "omp", kMarkdown),
                 "| schedule | CUDA | OpenCL |\n|---|--:|--:|\n| warp | 50 | 60 (1.2x) |\n");
}

TEST_CASE("a GPU's lead is split into its peak and its efficiency, for the same algorithm") {
  std::vector rows = {timed("simd", {0.5}), timed("simd-cells", {0.1}), timed("cuda-tuned", {0.05}),
                      timed("cuda-cells", {0.005})};
  rows[3].device_seconds = {0.004};
  const std::string text = detailed_tables(Analysis(rows), 0, kMarkdown);
  check_contains(text, "| cuda-tuned | GPU 0 | 8000 | 10 | 40 | 0.25 |\n\n| lead over simd-cells");
  check_contains(text, "| cuda-cells | GPU 0 | 8000 | 20 | 40 | 0.50 |");
  check_contains(text, "| 5.0 | 4.0 |");
}

TEST_CASE("a narrow table keeps the columns that tell its rows apart") {
  std::vector rows = {timed("simd", {0.5}), timed("simd", {1})};
  rows[1].asked_isa = rows[1].placement.isa = "sse4";
  check_contains(detailed_tables(Analysis(rows), 0, {.width = 32}),
                 "\nback end  ISA   ms/iter  check\n");
  rows = {timed("opencl-tuned", {1}), timed("opencl-tuned", {2})};
  rows[0].device.is_gpu = rows[1].device.is_gpu = false;
  rows[1].device_number = 1;
  check_contains(summary_tables(Analysis(rows), "", {}), "opencl-tuned (CPU 1)");
  CHECK(wrap("one two three four\nabcdefghijklm\n", 10) ==
        "one two\n  three\n  four\nabcdefghij\n  klm\n");
}

TEST_CASE("a table's text stays text") {
  Table table({"a"}, {});
  table.add({"=<b>|*\x1B[2J\xC2\x9B\n\xCE\xB1"});
  CHECK(
      table.render(kMarkdown).ends_with("| =\\<b\\>\\|\\*\\\\x1B\\[2J\\\\x9B\\\\x0A\xCE\xB1 |\n"));
  CHECK(table.csv() == "a\n\"'=<b>|*\\x1B[2J\\x9B\\x0A\xCE\xB1\"\n");
  CHECK(table.csv(false).starts_with("a\n=<b>"));
}

TEST_CASE("a set holds what fits, and one context on an exclusive GPU") {
  using Set = std::vector<std::size_t>;
  std::vector<MemoryNeed> rows = {{.host_share = 0.1},
                                  {.is_base = true, .host_share = 0.1},
                                  {.gpu = 2, .gpu_share = 0.3, .context = "CUDA"},
                                  {.gpu = 2, .gpu_share = 0.3, .context = "OpenCL"},
                                  {.gpu = 2, .gpu_share = 0.3, .context = "CUDA"}};
  CHECK(next_set(rows) == Set{1, 0, 2, 3});
  rows[2].exclusive = true;
  CHECK(next_set(rows) == Set{1, 0, 2, 4});
  for (const std::size_t i : next_set(rows)) rows[i].waiting = false;
  CHECK(next_set(rows) == Set{1, 3});
  rows[3].host_share = 0.9;
  CHECK(next_set(rows) == Set{3});
  rows[3].waiting = false;
  CHECK(next_set(rows).empty());
}

TEST_CASE("plug-ins with one file name get names of their own") {
  CHECK(plugin_names({"a/old/k.so", "a/new/k.so", "b/new/k.so", "other.so"}) ==
        std::vector<std::string>{"old-k", "a-new-k", "b-new-k", "other"});
}
