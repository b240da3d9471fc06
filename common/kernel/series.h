// P along a row from a power series, at a third of the price of pixel_value(). Included inside a
// dialect: see common/kernel/README.md.
//
// At a distance x from the middle of a span, N = N₀·(1 + ε·x) with |ε·x| < 0.1 or so. Let u = M/√N
// in the middle, g = dM/dx ÷ √N₀ and v = g - ε·u. Then, exactly,
//
//   M²/N = u² + u·(g + v)·x + v²·x²/(1 + ε·x)        ln N = ln N₀ + ln(1 + ε·x)
//
// so all of ln P is one series in x, and no pixel needs a root. It is cut after x⁶. The host bounds
// the remainder for each group (Hull.series), and the groups that fail take pixel_value().

SM_STRUCT(Series) {
  Real f0, f1, f2, f3, f4, f5, f6;
  Real factor;       // 1/√N₀, which the caller applies once per row.
  Real slack, beta;  // 9 - Q = slack - 2·β·x - x².
};

// P/factor at -x and at +x.
SM_STRUCT(Pair) { Real left, right; };

SM_FN float span_middle(Span span) { return (float)(span.first + span.pairs) - 0.5f; }

SM_FN Series make_series(ScannerMetrics m, EventTerms e, Real row, Real middle) {
  Row r = make_row(m, e, row);
  Real beta = beta_at(m, r, middle - e.col);
  Real n = fmadd(e.n_beta, beta, fmadd(e.n_dy, r.dy, e.n_eta2 * r.eta));
  Real root = rsqrt_fast(fmadd(n, r.eta, splat(1.0f)));
  Real g = r.eta * root;
  Real u = g * fnmadd(e.m_dy, r.dy, beta);
  Real eps = g * (e.n_beta * root);
  Real v = fnmadd(eps, u, g);
  Real eps2 = eps * eps;
  // From x³ on, the logarithm's small share is taken to be geometric, like the rest.
  Real h = fmadd(eps2, splat(m.gain * (1.0f / 6)), v * v);

  Series s;
  s.factor = root;
  s.slack = slack_at(r, beta);
  s.beta = beta;
  s.f0 = fmadd(u, u, s.slack + splat(m.offset));
  s.f1 = fmsub(u, g + v, fmadd(eps, splat(0.5f * m.gain), beta + beta));
  s.f2 = fmadd(eps2, splat(m.gain * (1.0f / 12)), h - splat(1.0f));
  s.f3 = h * eps;  // The signs of f3 and f5 are left to uncut_pair().
  s.f4 = h * eps2;
  s.f5 = s.f3 * eps2;
  s.f6 = s.f4 * eps2;
  return s;
}

// The table that follows ρ′ in its buffer: {x, x², 1/2x, x/2} for x = 0.5, 1.5, ... pixels. Loading
// these costs no arithmetic slot.
SM_FN SM_GLOBAL const float* pair_table(ScannerMetrics m, SM_GLOBAL const float* rho) {
  return rho + (m.rows * m.pitch + 3) / 4 * 4;
}

SM_FN Real series_exp(Real x) { return kNativeExp ? exp2_native(x) : exp_chain(x); }

// The two pixels share the even and the odd half of the series.
SM_FN Pair uncut_pair(Series s, float distance, float square) {
  Real x = splat(distance);
  Real x2 = splat(square);
  Real even = fmadd(fmadd(fmadd(s.f6, x2, s.f4), x2, s.f2), x2, s.f0);
  Real odd = fnmadd(fmadd(s.f5, x2, s.f3), x2, s.f1);
  Pair p;
  p.left = series_exp(fnmadd(odd, x, even));
  p.right = series_exp(fmadd(odd, x, even));
  return p;
}

// They also share the test for the ellipse, which is divided by 2x to take one fma. The arguments
// are one entry of pair_table().
SM_FN Pair series_pair(Series s, float distance, float square, float per_double, float middle) {
  Pair p = uncut_pair(s, distance, square);
  Real slack = fmsub(s.slack, splat(per_double), splat(middle));
  p.left = keep_if_ge(slack, splat(-1.0f) * s.beta, p.left);
  p.right = keep_if_ge(slack, s.beta, p.right);
  return p;
}
