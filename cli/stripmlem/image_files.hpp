// The files that `reconstruct` writes.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "reconstruction/reconstruct.hpp"

namespace stripmlem {

struct ImageFiles {
  std::string output, direct, sensitivity, activity;  ///< Empty if not wanted.
  std::set<int> saved;                                ///< Iterations.

  std::vector<std::string> named() const;
  bool need_iterations() const { return !output.empty() || !activity.empty(); }
  /// Throws InputError unless all can be written, again and again if `repeatedly`, and none is one
  /// of the `inputs`.
  void check(const std::vector<std::string>& inputs, std::optional<int> iterations,
             bool repeatedly) const;

  void write(const Scanner& scanner, const Reconstruction& state) const;
  /// The image under its iteration's name, if that is one of `saved`.
  void write_saved(const Scanner& scanner, const Reconstruction& state) const;
  /// What an early end leaves beside the outputs. It says how to resume.
  void write_partial(const Scanner& scanner, const Reconstruction& state) const;
};

}  // namespace stripmlem
