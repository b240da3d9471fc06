// The paper's warp schedule: the lanes of a warp stride over one event's bounding box. The number
// of steps depends on the box alone, and a step has no branch, so the lanes stay together. It
// replaces this loop, of which lane k takes the pixels k, k + lanes and so on:
//
//   for each pixel of the box:   term(pixel) = P(event, pixel)·ρ′(pixel), or 0 outside the ellipse
//   D = Σ term(pixel)
//   for each pixel of the box:   totals(pixel) += term(pixel)/D
//
// Included inside a scalar dialect: see common/kernel/README.md.

// A lane's place in the box. A step adds `lanes` pixels, which is some rows and some columns, so
// it takes no division.
SM_STRUCT(Stride) {
  float row, col;
  int pixel;  // The same place in ρ′.
  float row_step, col_step;
  int pixel_step;
  float row_end, col_end, cols;
  int pixel_wrap;  // From the end of one row of the box to the start of the next.
  int steps;       // The same in all lanes.
};

// n/cols, rounded down, for a number of lanes.
SM_FN int whole_rows(int n, float per_cols) { return (int)(((float)n + 0.5f) * per_cols); }

SM_FN Stride first_stride(ScannerMetrics m, Box box, int lane, int lanes) {
  const float per_cols = 1.0f / greater((float)box.cols, 1.0f);
  const int down = whole_rows(lane, per_cols);
  const int across = lane - down * box.cols;
  const int step_down = whole_rows(lanes, per_cols);
  const int step_across = lanes - step_down * box.cols;
  Stride s;
  s.row = (float)(box.row0 + down);
  s.col = (float)(box.col0 + across);
  s.pixel = (box.row0 + down) * m.pitch + box.col0 + across;
  s.row_step = (float)step_down;
  s.col_step = (float)step_across;
  s.pixel_step = step_down * m.pitch + step_across;
  s.row_end = (float)(box.row0 + box.rows);
  s.col_end = (float)(box.col0 + box.cols);
  s.cols = (float)box.cols;
  s.pixel_wrap = m.pitch - box.cols;
  s.steps = (int)((unsigned int)(box.rows * box.cols + lanes - 1) / (unsigned int)lanes);
  return s;
}

SM_FN Stride next_stride(Stride s) {
  s.row += s.row_step;
  s.col += s.col_step;
  s.pixel += s.pixel_step;
  if (s.col >= s.col_end) {
    s.row += 1.0f;
    s.col -= s.cols;
    s.pixel += s.pixel_wrap;
  }
  return s;
}

// In the last step, some lanes are past the box, and may be past the image.
SM_FN int readable_pixel(Stride s) { return s.row < s.row_end ? s.pixel : 0; }

// P·ρ′ at a lane's place, and 0 outside the ellipse or the box.
SM_FN float stride_term(ScannerMetrics m, EventTerms e, Stride s, float rho) {
  const Row r = make_row(m, e, s.row);
  const float beta = beta_at(m, r, s.col - e.col);
  const float term = pixel_inside(m, r, beta) * rho;
  return is_inside(r, beta) && s.row < s.row_end ? term : 0.0f;
}
