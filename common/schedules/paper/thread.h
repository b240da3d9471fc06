// The paper's thread schedule: a thread takes one event, and follows this loop closely:
//
//   for each event:
//     D = Σ P(event, pixel)·ρ′(pixel) over the pixels of its box that are inside its ellipse
//     for each of those pixels: totals(pixel) += P(event, pixel)·ρ′(pixel)/D
//
// Included inside a scalar dialect: see ../arithmetic/README.md.

SM_FN float row_denominator(ScannerMetrics m, Track e, Box box, int row,
                            SM_GLOBAL const float* rho) {
  const Row r = make_row(m, e, (float)row);
  float sum = 0.0f;
  for (int col = box.col0; col < box.col0 + box.cols; ++col) {
    const float beta = column_beta(m, e, r, col);
    if (!is_inside(r, beta)) continue;
    const float p = pixel_inside(m, r, beta);
    sum = kBitwise ? sum + p * rho[row * m.pitch + col] : fmadd(p, rho[row * m.pitch + col], sum);
  }
  return sum;
}

// First pass of one thread over a whole box: D. One float sum over a large ellipse would miss the
// tolerance, so each row has its own.
SM_FN float box_denominator(ScannerMetrics m, Track e, Box box, SM_GLOBAL const float* rho) {
  float d = 0.0f;
  for (int row = box.row0; row < box.row0 + box.rows; ++row)
    d += row_denominator(m, e, box, row, rho);
  return d;
}
