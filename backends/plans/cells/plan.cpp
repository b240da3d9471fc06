#include "backends/plans/cells/plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "backends/plans/cells/class_builder.hpp"
#include "common/platform/isa.hpp"
#include "common/platform/workers.hpp"

namespace stripmlem::cells {
namespace {

constexpr std::size_t kBlock = 1024;  // Events between a vectorised loop and a scalar one.
// A fuller class is split, so that the threads finish together.
constexpr std::size_t kLeastPart = 16'384;
constexpr std::size_t kPartsPerThread = 16;

/// Calls `visit(number, class)` for the events of a share.
template <class Visit>
void for_each_class_of(const CellGrid& shared, EventSpan events, Share share, const Visit& visit) {
  std::array<int, kBlock> classes;
  const std::size_t end = share.end(events.size());
  for (std::size_t from = share.begin(events.size()); from < end; from += kBlock) {
    const std::size_t count = std::min(kBlock, end - from);
    with_best_isa([&](auto /*traits*/) {
      const CellGrid grid = shared;  // A copy, which the stores below cannot alias.
      const Event* block = &events[from];
      for (std::size_t i = 0; i < count; ++i) classes[i] = grid.class_of(grid.estimate(block[i]));
    });
    for (std::size_t i = 0; i < count; ++i) visit(static_cast<std::uint32_t>(from + i), classes[i]);
  }
}

/// A counting sort of the events' numbers by class. Those off the grid come last.
class ClassSort {
 public:
  ClassSort(const CellGrid& grid, EventSpan events, int threads)
      : grid_(grid), events_(events), cursors_(threads), starts_(grid.classes() + 2) {
    for_each_task(threads, threads, [&](int /*worker*/, int part) {
      std::vector<std::uint32_t>& counts = cursors_[part];
      counts.resize(grid.classes() + 1);
      for_each_class_of(grid, events, {part, threads},
                        [&](std::uint32_t /*event*/, int c) { ++counts[c]; });
    });
    std::uint32_t next = 0;
    for (int c = 0; c <= grid.classes(); ++c) {
      for (std::vector<std::uint32_t>& cursor : cursors_) next += std::exchange(cursor[c], next);
      starts_[c + 1] = next;
    }
  }

  std::uint32_t start(int c) const { return starts_[c]; }
  std::uint32_t count(int c) const { return starts_[c + 1] - starts_[c]; }

  Buffer<std::uint32_t> order() {
    Buffer<std::uint32_t> numbers(events_.size());
    const auto threads = static_cast<int>(cursors_.size());
    for_each_task(threads, threads, [&](int /*worker*/, int part) {
      std::uint32_t* next = cursors_[part].data();
      for_each_class_of(grid_, events_, {part, threads}, [&](std::uint32_t event, int c) {
        __builtin_prefetch(numbers.data() + next[c] + 16, 1);  // The class's next cache line.
        numbers[next[c]++] = event;
      });
    });
    return numbers;
  }

 private:
  const CellGrid& grid_;
  EventSpan events_;
  std::vector<std::vector<std::uint32_t>> cursors_;
  std::vector<std::uint32_t> starts_;
};

struct Part {
  int number;  ///< Of the class.
  std::uint32_t first, count;
};

/// With fewer events in cells than this share, the gain is lost in sorting the others again.
bool is_enough(std::uint64_t in_cells, std::uint64_t events) { return in_cells > events / 3; }

}  // namespace

CellPlan::CellPlan(const Scanner& scanner, const ScannerMetrics& metrics, EventSpan events,
                   int threads, ClassLimits limits) {
  const CellGrid grid = choose_grid(scanner, events);
  if (grid.classes() == 0) return;
  ClassSort sort(grid, events, threads);
  const std::size_t most =
      std::min(std::max(events.size() / (kPartsPerThread * threads), kLeastPart), limits.events);
  std::vector<Part> parts;
  std::uint64_t promising = 0;
  for (int c = 0; c < grid.classes(); ++c) {
    promising += may_pay(grid, sort.count(c)) ? sort.count(c) : 0;
    for (Share s{0, static_cast<int>((sort.count(c) + most - 1) / most)}; s.index < s.parts;
         ++s.index) {
      const auto begin = static_cast<std::uint32_t>(s.begin(sort.count(c)));
      parts.push_back(
          {c, sort.start(c) + begin, static_cast<std::uint32_t>(s.end(sort.count(c))) - begin});
    }
  }
  if (!is_enough(promising, events.size())) return;

  order = sort.order();
  covered.resize(static_cast<std::size_t>(metrics.rows) * metrics.pitch);
  std::vector<ClassBuilder> builders(threads, {grid, metrics, events, limits.edge, covered.data()});
  std::vector<std::optional<CellClass>> built(parts.size());
  for_each_task(threads, static_cast<int>(parts.size()), [&](int worker, int i) {
    const Part& part = parts[i];
    built[i] = builders[worker].build(part.number, {&order[part.first], part.count}, part.first);
    if (built[i]) built[i]->home = worker;
  });

  std::vector<std::uint32_t> rejected(order.begin() + sort.start(grid.classes()), order.end());
  for (const ClassBuilder& builder : builders) {
    rejected.insert(rejected.end(), builder.rejected().begin(), builder.rejected().end());
  }
  if (!is_enough(events.size() - rejected.size(), events.size())) {
    order = Buffer<std::uint32_t>();
    return;
  }
  events_in_cells = events.size() - rejected.size();
  std::ranges::sort(rejected);  // The result must not depend on which thread took which class.
  loose.resize(rejected.size());
  std::ranges::transform(rejected, loose.begin(), [&](std::uint32_t i) { return events[i]; });
  for (std::optional<CellClass>& c : built) {
    if (c) classes.push_back(std::move(*c));
  }
}

Events CellPlan::pick(EventSpan events, std::span<const std::uint32_t> places) const {
  Events picked(places.size());
  std::ranges::transform(places, picked.begin(), [&](std::uint32_t i) { return events[order[i]]; });
  return picked;
}

Update iterate_in_cells(const std::function<Attempt(bool use_cells)>& attempt) {
  constexpr double kMaxError = 4e-6;  // The tolerance is 1e-5.
  auto [update, variance] = attempt(true);
  const std::vector<double>& values = update.image.values;
  const double norm = std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
  return variance <= kMaxError * kMaxError * norm ? std::move(update) : attempt(false).update;
}

Placement with_share(Placement placement, std::uint64_t in_cells, std::uint64_t events) {
  placement.isa += fmt::format(", {:.1f}% in cells",
                               100 * static_cast<double>(in_cells) / static_cast<double>(events));
  placement.events_in_cells = in_cells;
  return placement;
}

}  // namespace stripmlem::cells
