#pragma once

#include <optional>
#include <span>

#include "backends/plans/cells/plan.hpp"

namespace stripmlem::cells {

/// Whether a class of so many events can be cheaper in cells, however well they lie.
bool may_pay(const CellGrid& grid, std::size_t events);

/// An event of a class.
struct alignas(16) Member {
  std::array<float, 3> u;  ///< Its coordinates in its cell.
  std::uint32_t number;
};

/// Turns the events of one class after another into cells, packs and corrections. Each thread has
/// its own.
class ClassBuilder {
 public:
  /// `covered` is CellPlan::covered, which all threads add to.
  ClassBuilder(const CellGrid& grid, const ScannerMetrics& metrics, EventSpan events, int most_edge,
               std::uint8_t* covered)
      : grid_(grid), metrics_(metrics), events_(events), most_edge_(most_edge), covered_(covered) {}

  /// `members` are the numbers of the events of class `number`, from place `first` of
  /// CellPlan::order. They are put in the order of the cells. Nothing if no cell is left.
  std::optional<CellClass> build(int number, std::span<std::uint32_t> members, std::uint32_t first);

  /// The numbers of the events that were left to the tuned schedule.
  const std::vector<std::uint32_t>& rejected() const { return rejected_; }

 private:
  std::vector<Cell> sort_by_column(const ClassBox& box, std::span<const std::uint32_t> members);
  void drop_coherent_cells(CellClass& c, double relative_error) const;
  void list_edge(const CellClass& c);
  template <class Traits>
  void fill_cell(CellClass& c, const Cell& cell, float* u);
  template <class Traits>
  void test_edge(const ClassBox& box, const float* u);
  std::uint32_t test_in_doubles(const CellClass& c, int column, std::span<const Member> pack,
                                int pixel) const;

  const CellGrid& grid_;
  const ScannerMetrics& metrics_;
  EventSpan events_;
  int most_edge_;
  std::uint8_t* covered_;
  std::vector<std::uint32_t> rejected_;
  Buffer<Member> unsorted_, sorted_;
  Buffer<Event> fetched_;
  Buffer<int> columns_;
  Buffer<std::uint32_t> corrections_;
  /// Per pixel of the edge: its place relative to the cell, the ellipse's squared half-width less
  /// x², and a bound on the rounding of a test against that.
  std::vector<float> x_, y_, limit_, doubt_;
  /// Per pixel of the edge: the bits of a pack's events that have it, and of any of the cell's
  /// packs.
  std::vector<std::uint32_t> bits_, any_;
  std::vector<std::uint32_t> nearest_;  ///< How near the pack's edges come to it.
  std::vector<int>
      places_;  ///< Per pixel of the footprint: its place in ρ′, for a cell at column 0.
};

}  // namespace stripmlem::cells
