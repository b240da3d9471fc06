// Which rows are set up at the same time, so that they can take turns.
#pragma once

#include <span>
#include <string>
#include <vector>

namespace stripmlem {

/// What a row asks of the machine. Under MPI, it is the same on all ranks.
struct MemoryNeed {
  bool waiting = true;     ///< Whether it still needs rounds.
  bool usable = true;      ///< Whether it has not failed.
  bool is_base = false;    ///< Whether it is the first choice for the link between sets.
  double host_share = 0;   ///< Of the free memory.
  int gpu = -1;            ///< A number that all rows on one GPU have; -1 on a CPU.
  double gpu_share = 0;    ///< Of that GPU's memory.
  bool exclusive = false;  ///< Whether that GPU admits one context at a time.
  std::string context;     ///< The API whose context the row uses.
};

/// The share of a memory that the rows of a set may fill.
inline constexpr double kMostMemory = 0.8;

/// The first waiting row and as many others as fit beside it, in the order of their set-up. Every
/// set starts with the same CPU row if there is room, which links the sets. Empty if none waits.
std::vector<std::size_t> next_set(std::span<const MemoryNeed> rows);

}  // namespace stripmlem
