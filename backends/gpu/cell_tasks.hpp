#pragma once

#include "backends/gpu/chunks.hpp"
#include "backends/plans/cells/plan.hpp"

namespace stripmlem {

/// The shared memory of a block. A multiprocessor with 64 KB holds two such, and one holds a usual
/// class whole.
inline int cell_shared_words(std::size_t shared_bytes) {
  return static_cast<int>(std::min<std::size_t>(shared_bytes, 31 << 10) / 16 * 4);
}

/// The limits of a plan whose classes fit a block with `shared_words`, and chunks of `bytes`.
cells::ClassLimits class_limits(int shared_words, std::uint64_t bytes);

/// The classes of a plan in the form that gpu/cells.h reads.
class CellTasks {
 public:
  /// Empties `classes`, which keep to class_limits().
  CellTasks(std::vector<cells::CellClass>& classes, const ScannerMetrics& metrics, int shared_words,
            const ChunkLimits& limits, int threads);
  CellTasks(const CellTasks&) = delete;
  CellTasks& operator=(const CellTasks&) = delete;

  const Chunks& chunks() const { return chunks_; }
  std::size_t bytes() const { return words_.size() * sizeof(words_[0]); }
  /// The floats that a block needs for the polynomials of any task.
  int table_words() const { return table_words_; }

 private:
  Buffer<std::uint32_t> words_;
  std::vector<CellTask> tasks_;
  Chunks chunks_;
  int table_words_ = 0;
};

}  // namespace stripmlem
