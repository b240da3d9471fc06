#include "backends/plans/cells/class_builder.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>

#include "common/kernel/types.h"
#include "common/platform/isa.hpp"

namespace stripmlem::cells {
namespace {

// The share of the tolerance that the events' summed interpolation errors may take in a smooth
// image. It is small, because an error of single pixels grows with every iteration.
constexpr double kImageError = 2e-6;
// Errors that do not average out are far smaller than one event's, but grow with it.
constexpr double kMaxEventError = 1e-3;
// The errors of events that lie together in a cell add up. Their place may have several times the
// error that is measured over the cell, and they all round alike. So whatever that measurement
// says, the image may have only this share of the error that it would have if all its events were
// one.
constexpr double kMostCoherent = 0.05;
// These bound a thread's memory, and keep a pixel's place in the footprint within 16 bits.
constexpr double kMaxEllipsePixels = 20'000;
constexpr int kMaxFootprint = 40'000;

// The cost model, in FMAs' worth of time per pixel of the ellipse.
constexpr double kTunedCost = 2.6;  // Per event.
constexpr double kClassCost = 150;  // The tables and the window.
constexpr double kBlockCost = 26;   // Both convolutions of kBlockColumns cells.
constexpr double kCellCost = 4;     // Its sums, and its first pack, which is partly idle.
constexpr double kEventCost = 0.15;
constexpr double kOverheadPixels = 25;  // Work that does not grow with the ellipse.

constexpr std::uint32_t kInDoubt = 1 << kPackEvents;  // Beside the bits of a pack's events.

template <bool HasFma>
[[gnu::always_inline]] inline float mad(float a, float b, float c) {
  return HasFma ? __builtin_fmaf(a, b, c) : a * b + c;
}

/// An ellipse has a pixel if (x − w − y·t)² + this·(y − ỹ)² is within its half-width squared.
double curvature_of(const CellGrid& grid, double t) {
  const double aspect = grid.half_width / grid.half_height;
  return aspect * aspect * (1 + t * t);
}

double ellipse_pixels(const CellGrid& grid) {
  return std::numbers::pi * grid.half_width * grid.half_height;
}

bool pays(const CellGrid& grid, double blocks, double cells, double events) {
  const double pixels = ellipse_pixels(grid);
  const double shared =
      (kClassCost + kBlockCost * blocks + kCellCost * cells) * (pixels + 2 * kOverheadPixels);
  return shared + kEventCost * events * (pixels + 3 * kOverheadPixels) <
         kTunedCost * events * (pixels + kOverheadPixels);
}

bool pays(const CellGrid& grid, const std::vector<Cell>& cells) {
  double blocks = 0;
  double events = 0;
  int block_end = INT32_MIN;
  for (const Cell& cell : cells) {
    if (cell.column >= block_end) {
      ++blocks;
      block_end = cell.column + kBlockColumns;
    }
    events += cell.events;
  }
  return pays(grid, blocks, static_cast<double>(cells.size()), events);
}

/// An event's axis, with w from column 0.
[[gnu::always_inline]] inline Axis axis_of(const CellGrid& grid, const ClassBox& box,
                                           const Event& event) {
  const PointEstimate e = grid.estimate(event);
  return {box.row - e.row, e.t, e.col + (e.row - box.row) * e.t};
}

/// An event's error is a sum of Legendre polynomials in u of degree 2 and 3 at the edge, and 4 in
/// the core. Returns the mean square of some of those, each normalised and summed over the events.
/// That is about their number if they are scattered, and its square if they are identical.
[[gnu::always_inline]] inline double summed_error(std::span<const Member> members) {
  using Four = float __attribute__((vector_size(16)));
  std::array<Four, 6> sums{};
  for (const auto& [u, number] : members) {
    const Four x = {u[0], u[1], u[2], u[0]};
    const Four next = {u[1], u[2], u[0], u[1]};
    const Four x2 = x * x;
    sums[0] += x * (5 * x2 - 3);
    sums[1] += (35 * x2 - 30) * x2 + 3;
    sums[2] += (3 * x2 - 1) * next;
    sums[3] += 3 * x2 - 1;
    sums[4] += x * next;
    sums[5] += x * next * u[2];
  }
  constexpr std::array kSquaredNorms = {7.0 / 4, 9.0 / 64, 15.0 / 4, 5.0 / 4, 9.0};
  double sum = 27.0 * sums[5][0] * sums[5][0];
  for (std::size_t i = 0; i < kSquaredNorms.size(); ++i) {
    for (int k = 0; k < 3; ++k) sum += kSquaredNorms[i] * sums[i][k] * sums[i][k];
  }
  return sum / (3 * kSquaredNorms.size() + 1);
}

/// The box of coordinates that some of a cell's events lie in.
struct Bounds {
  std::array<float, 3> low{-1, -1, -1}, high{1, 1, 1};
};

/// A k-d tree: halves the events along their longest side until each part is one pack. `scales`
/// turn coordinates into lengths. A rough order is enough for that, and a counting sort gives one
/// with no branch on the values.
void split_into_packs(std::span<Member> members, Member* spare, int* buckets,
                      const std::array<float, 3>& scales, Bounds box) {
  constexpr int kBuckets = 32;
  if (members.size() <= kPackEvents) return;
  const auto length = [&](int k) { return scales[k] * (box.high[k] - box.low[k]); };
  int side = length(0) >= length(1) ? 0 : 1;
  if (length(2) > length(side)) side = 2;
  const float low = box.low[side];
  const float per_bucket = kBuckets / std::max(box.high[side] - low, 1e-6f);
  const std::size_t size = members.size();
  std::copy_n(members.data(), size, spare);
  SM_VECTORISE
  for (std::size_t i = 0; i < size; ++i)
    buckets[i] =
        static_cast<int>(std::clamp((spare[i].u[side] - low) * per_bucket, 0.0f, kBuckets - 1.0f));
  std::array<std::uint32_t, kBuckets> places{};
  for (std::size_t i = 0; i < size; ++i) ++places[buckets[i]];
  std::exclusive_scan(places.begin(), places.end(), places.begin(), 0U);
  for (std::size_t i = 0; i < size; ++i) members[places[buckets[i]]++] = spare[i];

  const std::size_t cut = (members.size() + kPackEvents - 1) / kPackEvents / 2 * kPackEvents;
  Bounds upper = box;
  upper.low[side] = box.high[side] = members[cut].u[side];
  split_into_packs(members.first(cut), spare, buckets, scales, box);
  split_into_packs(members.subspan(cut), spare, buckets, scales, upper);
}

/// Writes the coordinates of `count` events as CellClass::u has them. It reads a whole pack.
[[gnu::always_inline]] inline void transpose_pack(const Member* members, int count, float* u) {
  const Member last = members[count - 1];
#pragma omp simd
  for (int lane = 0; lane < kPackEvents; ++lane) {
    const float a = members[lane].u[0], b = members[lane].u[1], c = members[lane].u[2];
    u[lane] = lane < count ? a : last.u[0];
    u[kPackEvents + lane] = lane < count ? b : last.u[1];
    u[2 * kPackEvents + lane] = lane < count ? c : last.u[2];
  }
}

}  // namespace

bool may_pay(const CellGrid& grid, std::size_t events) {
  return ellipse_pixels(grid) <= kMaxEllipsePixels && pays(grid, 1, 1, static_cast<double>(events));
}

std::optional<CellClass> ClassBuilder::build(int number, std::span<std::uint32_t> members,
                                             std::uint32_t first) {
  CellClass c{.box = grid_.box(number)};
  const auto reject = [&](std::size_t begin, std::size_t end) {
    rejected_.insert(rejected_.end(), &members[begin], members.data() + end);
  };
  if (may_pay(grid_, members.size())) c.cells = sort_by_column(c.box, members);
  if (pays(grid_, c.cells)) c.footprint = outline(grid_, c.box);
  const Footprint& f = c.footprint;
  const bool fits = f.size > 0 && f.size <= kMaxFootprint && f.edge <= most_edge_;
  if (fits) {
    const InterpolationError error = measure_error(metrics_, c.box, f);
    c.error = static_cast<float>(error.absolute);
    drop_coherent_cells(c, error.relative);
  }
  if (!fits || !pays(grid_, c.cells)) {
    reject(0, members.size());
    return std::nullopt;
  }

  list_edge(c);
  std::size_t packs = 0;
  for (const Cell& cell : c.cells) packs += (cell.events + kPackEvents - 1) / kPackEvents;
  c.u.resize(packs * 3 * kPackEvents);
  corrections_.clear();
  float* u = c.u.data();
  for (const Cell& cell : c.cells) {
    with_best_isa([&](auto traits) { fill_cell<decltype(traits)>(c, cell, u); });
    u += (cell.events + kPackEvents - 1) / kPackEvents * 3 * kPackEvents;
  }
  c.corrections.assign(corrections_.begin(), corrections_.end());

  for (std::size_t i = 0; i < members.size(); ++i) members[i] = sorted_[i].number;
  std::size_t done = 0;
  for (Cell& cell : c.cells) {
    reject(done, cell.first);
    done = cell.first + cell.events;
    cell.first += first;
  }
  if (done < members.size()) reject(done, members.size());
  return c;
}

/// Fills `sorted_`, and returns the cells with their places in it.
std::vector<Cell> ClassBuilder::sort_by_column(const ClassBox& box,
                                               std::span<const std::uint32_t> members) {
  constexpr std::size_t kPrefetch = 48;
  const std::size_t size = members.size();
  fetched_.resize(size);
  columns_.resize(size);
  unsorted_.resize(size);
  sorted_.resize(size + kPackEvents);  // transpose_pack() reads beyond the last event.
  for (std::size_t i = 0; i < size; ++i) {
    __builtin_prefetch(&events_[members[std::min(i + kPrefetch, size - 1)]]);
    fetched_[i] = events_[members[i]];
  }
  int low = 0, high = 0;
  with_best_isa([=, &low, &high, grid = grid_, events = fetched_.data(), columns = columns_.data(),
                 to = unsorted_.data()](auto /*traits*/) {
    const Axis per = {1 / box.half.y, 1 / box.half.t, 1 / box.half.w};
    SM_VECTORISE
    for (std::size_t i = 0; i < size; ++i) {
      const Axis e = axis_of(grid, box, events[i]);
      const double column = std::floor(e.w - box.middle.w + 0.5);
      to[i].u[0] = static_cast<float>(e.y * per.y);
      to[i].u[1] = static_cast<float>((e.t - box.middle.t) * per.t);
      to[i].u[2] = static_cast<float>((e.w - column - box.middle.w) * per.w);
      columns[i] = static_cast<int>(column);
    }
    int least = INT32_MAX, most = INT32_MIN;
    for (std::size_t i = 0; i < size; ++i) {
      least = std::min(least, columns[i]);
      most = std::max(most, columns[i]);
    }
    low = least;
    high = most;
  });
  std::vector<std::uint32_t> places(high - low + 1);
  for (const int column : columns_) ++places[column - low];
  std::vector<Cell> cells;
  std::uint32_t next = 0;
  for (int column = low; column <= high; ++column) {
    const std::uint32_t count = std::exchange(places[column - low], next);
    if (count > 0) cells.push_back({column, static_cast<int>(count), next, 1});
    next += count;
  }
  for (std::size_t i = 0; i < size; ++i)
    sorted_[places[columns_[i] - low]++] = {unsorted_[i].u, members[i]};
  return cells;
}

/// The errors of different cells add in squares. So the image is within kImageError if each cell
/// stays within its events' share of that.
void ClassBuilder::drop_coherent_cells(CellClass& c, double relative_error) const {
  const double allowed = std::pow(kImageError / relative_error, 2) *
                         static_cast<double>(events_.size()) / grid_.spread;
  if (!(relative_error <= kMaxEventError && allowed >= 1)) return c.cells.clear();
  const double most =
      std::min(allowed, kMostCoherent * kMostCoherent * static_cast<double>(events_.size()));
  std::erase_if(c.cells, [&](Cell& cell) {
    const double sum = summed_error({&sorted_[cell.first], static_cast<std::size_t>(cell.events)});
    cell.coherence =
        static_cast<float>(std::sqrt(std::max<double>(sum, cell.events)) / cell.events);
    // Scattered events pass the mean by a few times now and then, which the other cells make up.
    return sum > std::max(most, 6.0) * cell.events;
  });
}

void ClassBuilder::list_edge(const CellClass& c) {
  const Footprint& f = c.footprint;
  const std::size_t padded =
      (f.edge + kFootprintPadding - 1) / kFootprintPadding * kFootprintPadding;
  for (auto* values : {&x_, &y_, &limit_, &doubt_}) values->resize(padded);
  bits_.resize(padded);
  nearest_.resize(padded);
  places_.resize(f.size);
  for (int i = 0; i < f.size; ++i)
    places_[i] = static_cast<int>(f.row[i]) * metrics_.pitch + static_cast<int>(f.col[i]);
  const double steepest = std::abs(c.box.middle.t) + c.box.half.t;
  const double whole = grid_.half_width * grid_.half_width;
  for (std::size_t i = 0; i < padded; ++i) {
    const double x = f.col[i], y = c.box.row - f.row[i];
    x_[i] = f.col[i];
    y_[i] = static_cast<float>(y);
    limit_[i] = static_cast<float>(whole - x * x);
    const double terms = std::pow(std::abs(x) + 1 + std::abs(y) * steepest, 2) +
                         curvature_of(grid_, steepest) * std::pow(std::abs(y) + c.box.half.y, 2) +
                         whole;
    doubt_[i] = static_cast<float>(0x1p-20 * terms);
  }
}

/// Fills `bits_` for the pack at `u`, in floats, and marks the pixels for which those are too
/// coarse.
template <class Traits>
[[gnu::always_inline]] inline void ClassBuilder::test_edge(const ClassBox& box, const float* u) {
  const auto narrow = [](double x) { return static_cast<float>(x); };
  const float flat = narrow(curvature_of(grid_, 0));
  std::array<float, kPackEvents> of_x, of_xy, of_y, of_yy, constant;
  for (int lane = 0; lane < kPackEvents; ++lane) {
    const float y = u[lane] * narrow(box.half.y);
    const float t = u[lane + kPackEvents] * narrow(box.half.t) + narrow(box.middle.t);
    const float w = u[lane + 2 * kPackEvents] * narrow(box.half.w) + narrow(box.middle.w);
    const float curvature = flat * (1 + t * t);
    of_x[lane] = -2 * w;
    of_xy[lane] = -2 * t;
    of_y[lane] = 2 * (w * t - curvature * y);
    of_yy[lane] = t * t + curvature;
    constant[lane] = w * w + curvature * y * y;
  }
  std::uint32_t *const bits = bits_.data(), *const nearest = nearest_.data();
  const float *x = x_.data(), *y = y_.data(), *limit = limit_.data(), *doubt = doubt_.data();
  const std::size_t size = bits_.size() / kFootprintPadding * kFootprintPadding;
  std::fill_n(nearest, size, UINT32_MAX);
  constexpr int kHeld =
      Traits::kRegisterFloats == 16 ? 4 : 2;  // Events whose factors fit the registers.
  constexpr bool kFma = Traits::kHasFma;
  for (int first = kPackEvents - kHeld; first >= 0; first -= kHeld) {
    SM_VECTORISE
    for (std::size_t i = 0; i < size; ++i) {
      std::uint32_t inside = bits[i], least = nearest[i];
      SM_UNROLL
      for (int k = kHeld - 1; k >= 0; --k) {
        const int lane = first + k;
        const float q =
            mad<kFma>(mad<kFma>(of_yy[lane], y[i], of_y[lane]), y[i], constant[lane] - limit[i]);
        const auto excess = std::bit_cast<std::uint32_t>(
            mad<kFma>(mad<kFma>(of_xy[lane], y[i], of_x[lane]), x[i], q));
        inside = 2 * inside + (excess >> 31);
        least =
            std::min(least, 2 * excess);  // Without their signs, the bits of floats are in order.
      }
      bits[i] = inside;
      nearest[i] = least;
    }
  }
  SM_VECTORISE
  for (std::size_t i = 0; i < size; ++i)
    bits[i] = bits[i] % kInDoubt |
              (nearest[i] <= 2 * std::bit_cast<std::uint32_t>(doubt[i]) ? kInDoubt : 0);
}

/// The same for one pixel, as the reference decides it.
std::uint32_t ClassBuilder::test_in_doubles(const CellClass& c, int column,
                                            std::span<const Member> pack, int pixel) const {
  const double x = column + static_cast<double>(c.footprint.col[pixel]);
  const double y = c.box.row - c.footprint.row[pixel];
  std::uint32_t bits = 0;
  for (std::size_t lane = 0; lane < pack.size(); ++lane) {
    const Axis e = axis_of(grid_, c.box, events_[pack[lane].number]);
    const double across = x - e.w - y * e.t;
    if (across * across + curvature_of(grid_, e.t) * (y - e.y) * (y - e.y) <=
        grid_.half_width * grid_.half_width)
      bits |= 1U << lane;
  }
  return bits;
}

/// Writes the cell's coordinates to `u`, and appends its corrections.
template <class Traits>
[[gnu::always_inline]] inline void ClassBuilder::fill_cell(CellClass& c, const Cell& cell,
                                                           float* u) {
  const Footprint& f = c.footprint;
  const int edge = f.edge, outer = f.outer;
  const std::span members(&sorted_[cell.first], cell.events);
  // The area that an ellipse's edge sweeps along each side of the cell.
  const double height = grid_.half_height / std::hypot(1.0, c.box.middle.t);
  split_into_packs(members, unsorted_.data(), columns_.data(),
                   {static_cast<float>(2 * grid_.half_width * c.box.half.y),
                    static_cast<float>(height * height * c.box.half.t),
                    static_cast<float>(2 * height * c.box.half.w)},
                   {});

  any_.assign(edge, 0);
  std::uint32_t* const bits = bits_.data();
  std::uint32_t* const any = any_.data();
  for (int from = 0; from < cell.events; from += kPackEvents, u += 3 * kPackEvents) {
    const int count = std::min(kPackEvents, cell.events - from);
    transpose_pack(&members[from], count, u);
    test_edge<Traits>(c.box, u);
    if ((std::accumulate(bits, bits + bits_.size(), 0U, std::bit_or()) & kInDoubt) != 0) {
      for (int i = 0; i < edge; ++i) {
        if ((bits[i] & kInDoubt) != 0)
          bits[i] = test_in_doubles(c, cell.column, members.subspan(from, count), i);
      }
    }
    const std::uint32_t live = (1U << count) - 1;
    SM_VECTORISE
    for (int i = 0; i < edge; ++i) {
      any[i] |= bits[i];
      const std::uint32_t differ = (i < outer ? bits[i] : ~bits[i]) & live;
      bits[i] = static_cast<std::uint32_t>(i) << 16 | differ;
    }

    const std::size_t start = corrections_.size();
    corrections_.resize(start + 2 + edge);
    std::uint32_t* const list = &corrections_[start + 1];
    std::size_t length = 0;
    SM_UNROLL
    for (int i = 0; i < edge; ++i) {  // Without a branch: the next overwrites an empty one.
      const std::uint32_t correction = bits[i];
      list[length] = correction;
      length += (correction & 0xFFFF) != 0 ? 1 : 0;
    }
    corrections_[start] = static_cast<std::uint32_t>(length);
    corrections_.resize(start + 1 + length);
  }

  const int left = cell.column + f.box.col0;
  const bool is_within = left >= 0 && left + f.box.cols <= metrics_.cols;
  const std::span places = places_;
  std::uint8_t* const covered = covered_;
  for (int i = 0, column = cell.column; i < std::ssize(places); ++i) {
    if (!is_within && static_cast<unsigned int>(column + static_cast<int>(f.col[i])) >=
                          static_cast<unsigned int>(metrics_.cols))
      continue;
    std::uint8_t* flag = covered + (places[i] + column);
    if (__atomic_load_n(flag, __ATOMIC_RELAXED) == 0 && (i >= edge || any[i] != 0)) [[unlikely]]
      __atomic_store_n(flag, 1, __ATOMIC_RELAXED);
  }
}

}  // namespace stripmlem::cells
