// Which pixels to visit. These are plain floats and the same for all lanes. They only have to
// enclose the ellipse, so their rounding never reaches a result. Included inside a dialect: see
// README.md.

// Unlike fminf and fmaxf, these are one instruction on x86.
SM_FN float lesser(float a, float b) { return a < b ? a : b; }
SM_FN float greater(float a, float b) { return a > b ? a : b; }

// The whole numbers of [0, size) in [low, high] are those from range_begin() up to range_end().
SM_FN int range_begin(float low, int size) {
  return size - (int)lesser(greater((float)size - low, 0.0f), (float)size);
}
SM_FN int range_end(float high, int size) {
  return (int)lesser(greater(high + 1.0f, 0.0f), (float)size);
}

// The columns of `row` that a group's ellipses can reach.
SM_FN Span hull_span(ScannerMetrics m, Hull h, int row) {
  const float dy = h.row - (float)row;
  const float flattest = greater(fabsf(h.t) - h.t_slack, 0.0f);
  const float curvature = (1.0f + flattest * flattest) / (m.half_height * m.half_height);
  const float nearest = greater(fabsf(dy) - h.row_slack, 0.0f);
  const float width2 = greater(1.0001f - curvature * nearest * nearest, 0.0f);
  const float reach = m.half_width * sqrtf(width2) + h.col_slack + h.t_slack * fabsf(dy);
  const float middle = h.col + h.t * dy;
  const int begin = range_begin(middle - reach, m.cols);
  const int end = range_end(middle + reach, m.cols);
  // An odd span grows by a pixel, on the side that brings its middle nearer to the events.
  const int grow_left = (end - begin) & (begin > 0) & (2.0f * middle < (float)(begin + end - 1));
  Span span;
  span.first = begin - grow_left;
  span.pairs = (end - begin + 1) >> 1;
  return span;
}

// How many pairs on both sides of the column `middle` are inside every ellipse of a group.
SM_FN int sure_pairs(ScannerMetrics m, Hull h, int row, float middle) {
  const float dy = h.row - (float)row;
  const float steepest = fabsf(h.t) + h.t_slack;
  const float curvature = (1.0f + steepest * steepest) / (m.half_height * m.half_height);
  const float farthest = fabsf(dy) + h.row_slack;
  const float width2 = greater(0.999f - curvature * farthest * farthest, 0.0f);
  const float astray = h.col_slack + h.t_slack * fabsf(dy) + fabsf(h.col + h.t * dy - middle);
  return (int)greater(m.half_width * sqrtf(width2) - astray + 0.49f, 0.0f);
}

// The bounding box of one event.
SM_FN Box event_box(ScannerMetrics m, PackedEvent e) {
  const float height = m.half_height / sqrtf(1.0f + e.t * e.t);
  const float width = sqrtf(m.half_width * m.half_width + height * height * e.t * e.t);
  const float row = (float)(e.anchor >> 16) - e.y;
  const float col = (float)(e.anchor & 0xFFFFU) + e.z;
  const float reach_y = 1.0001f * height + 0.002f;
  const float reach_z = 1.0001f * width + 0.002f;
  Box box;
  box.row0 = range_begin(row - reach_y, m.rows);
  box.rows = range_end(row + reach_y, m.rows) - box.row0;
  box.col0 = range_begin(col - reach_z, m.cols);
  box.cols = range_end(col + reach_z, m.cols) - box.col0;
  return box;
}
