// P of docs/specification.md, in float, for one event per lane. Included inside a
// dialect: see README.md.
//
// With η = y/R, κ = 2σ_z²/σ_l², c = cos²θ and β = dz - dy·t, and constant factors divided out:
//
//   Q = β² + κ·dy²/c        M = η·(β - κ·t·dy)
//   N = 1 + η²·(1 + κ·(1 - c)) + (η/R)·(κ·(2 - c)·dy - 2·t·c·β)
//
// The terms are split by how often they change: per event (EventTerms), per row (Row), per pixel. P
// lacks the factor c and a constant, which cancel in the update; denominator_log() restores c.

SM_STRUCT(EventTerms) {
  Real y, row, col;  // As in PackedEvent.
  Real t, z;         // The same, times ScannerMetrics.step.
  Real c;
  Real beta2_max;             // The cut, or -1 in an idle lane, where no pixel is then inside.
  Real q_dy2;                 // The coefficient of dy² in Q.
  Real m_dy;                  // The coefficient of -η·dy in M.
  Real n_eta2, n_dy, n_beta;  // The coefficients of η², η·dy and η·β in N.
};

SM_STRUCT(Row) {
  Real eta, dy;
  Real axis;       // β is step·(column - EventTerms.col) - axis.
  Real beta2_max;  // A pixel is inside the ellipse if β² <= beta2_max.
  Real m0;         // M = η·β - m0.
  Real n0;         // N = n0 + n1·β.
  Real n1;
};

// Adds the two coefficients that cost less to compute than to load.
SM_FN EventTerms completed(ScannerMetrics m, EventTerms e) {
  e.m_dy = e.t * splat(m.kappa);
  e.n_dy = (splat(2.0f) - e.c) * splat(m.kappa * m.per_radius);
  return e;
}

// `spare` is how many events of the group come after this lane: negative in an idle lane. `s2` is
// 1 + t², and `c` its reciprocal.
SM_FN EventTerms terms_at_angle(ScannerMetrics m, Real t, Real s2, Real c, Real y, Real z,
                                Bits anchor, Real spare) {
  EventTerms e;
  e.t = t * splat(m.step);
  e.y = y;
  e.z = z * splat(m.step);
  e.row = bits_to_real(shift_right(anchor, 16));
  e.col = bits_to_real(anchor & splat_bits(0xFFFFU));
  e.c = c;
  e.beta2_max = keep_if_ge(spare, splat(0.0f), splat(m.beta2_max)) -
                keep_if_ge(splat(-1.0f), spare, splat(1.0f));
  e.q_dy2 = s2 * splat(m.kappa * m.step * m.step);
  e.n_eta2 = fmadd(splat(m.kappa), t * t * e.c, splat(1.0f));
  e.n_beta = t * e.c * splat(-2.0f * m.per_radius_step);
  return completed(m, e);
}

SM_FN EventTerms make_event_terms(ScannerMetrics m, Real t, Real y, Real z, Bits anchor,
                                  Real spare) {
  Real s2 = fmadd(t, t, splat(1.0f));
  return terms_at_angle(m, t, s2, reciprocal(s2), y, z, anchor, spare);
}

SM_FN Row make_row(ScannerMetrics m, EventTerms e, Real row) {
  Row r;
  r.eta = fnmadd(row, splat(m.per_radius), splat(m.top));
  r.dy = (e.row - row) - e.y;
  r.axis = fmadd(r.dy, e.t, e.z);
  r.beta2_max = fnmadd(e.q_dy2 * r.dy, r.dy, e.beta2_max);
  r.m0 = e.m_dy * r.dy * r.eta;
  r.n0 = fmadd(r.eta, fmadd(r.eta, e.n_eta2, e.n_dy * r.dy), splat(1.0f));
  r.n1 = r.eta * e.n_beta;
  return r;
}

// `x` is the column minus EventTerms.col.
SM_FN Real beta_at(ScannerMetrics m, Row r, Real x) { return fmsub(x, splat(m.step), r.axis); }

// 9 - Q, scaled: not negative inside the ellipse.
SM_FN Real slack_at(Row r, Real beta) { return fnmadd(beta, beta, r.beta2_max); }

SM_FN Real inverse_root(Real x) { return kBitwise ? rsqrt_newton(x) : rsqrt_fast(x); }

// P = exponential(x)·root.
SM_STRUCT(Factors) { Real x, root; };

SM_FN Factors pixel_factors(ScannerMetrics m, Row r, Real beta) {
  Factors f;
  f.root = inverse_root(fmadd(r.n1, beta, r.n0));
  Real u = fmsub(r.eta, beta, r.m0) * f.root;  // M/√N.
  f.x = fmadd(u, u, fnmadd(beta, beta, r.beta2_max + splat(m.offset)));
  return f;
}

SM_FN Real product_of(ScannerMetrics m, Factors f) {
  if (kNativeExp && !kBitwise) return exp2_native(f.x) * f.root;
  return (m.chain ? exp_chain(f.x) : exp2_polynomial(f.x)) * f.root;
}

// P at a pixel that is inside the ellipse.
SM_FN Real pixel_inside(ScannerMetrics m, Row r, Real beta) {
  return product_of(m, pixel_factors(m, r, beta));
}

// P·c with no cut, for metrics without exp_chain(), whose fit ends at the ellipse.
SM_FN Real uncut_value(ScannerMetrics m, EventTerms e, Row r, Real beta) {
  Factors f = pixel_factors(m, r, beta);
  return exp2_polynomial(f.x) * (f.root * e.c);
}

// P at any pixel, without a branch.
SM_FN Real pixel_value(ScannerMetrics m, Row r, Real beta) {
  return keep_if_ge(slack_at(r, beta), splat(0.0f), pixel_inside(m, r, beta));
}

// `value` if the event is used, or else 0. The host scales ρ′ so that any D > 0 passes this test.
SM_FN Real if_used(Real d, Real value) { return keep_if_ge(d, splat(0x1p-110f), value); }

// 1/D, or 0 for an unused event. Bitwise mode folds its integer unit in.
SM_FN Real event_weight(Real d) {
  Real w = reciprocal(d);
  return if_used(d, kBitwise ? w * splat((float)(1 << kBitwiseUnitBits)) : w);
}

// An event's terms of the two counters.
SM_FN Bits denominator_used(Real d) { return round_to_bits(if_used(d, splat(1.0f))); }
SM_FN Bits denominator_log(EventTerms e, Real d) {
  return as_bits(if_used(d, as_real(log2_fixed(d * e.c))));
}
