#pragma once

#include <cstddef>
#include <vector>

namespace stripmlem {

/// `rows` (y, row 0 on top) by `cols` (z) values, row after row.
struct Image {
  int rows = 0;
  int cols = 0;
  std::vector<double> values;

  Image() = default;
  Image(int n_rows, int n_cols, double fill = 0)
      : rows(n_rows), cols(n_cols), values(static_cast<std::size_t>(n_rows) * n_cols, fill) {}

  double& operator()(int r, int c) { return values[static_cast<std::size_t>(r) * cols + c]; }
  double operator()(int r, int c) const { return values[static_cast<std::size_t>(r) * cols + c]; }
  bool operator==(const Image&) const = default;
};

}  // namespace stripmlem
