// Elementary functions from add, multiply, fma and bit operations alone. They are fast on a CPU,
// and give the same bits on every device. Included inside a dialect: see README.md.

// 1/x for x in [2^-120, 2^120]. Subtracting the bits negates the exponent, which is right to 5%,
// and each Newton step squares the error.
SM_FN Real reciprocal(Real x) {
  Real r = as_real(splat_bits(0x7EF311C7U) - as_bits(x));
  for (int i = 0; i < 3; ++i) r = fmadd(r, fnmadd(x, r, splat(1.0f)), r);
  return r;
}

// 1/√x, to 8e-7. The seed and the first step have Jan Kadlec's constants, which leave 6.5e-4.
SM_FN Real rsqrt_newton(Real x) {
  Real r = as_real(splat_bits(0x5F1FFFF9U) - shift_right(as_bits(x), 1));
  r = r * fnmadd(x * r, r, splat(2.38924456f));
  // The first step's factor k = 0.703952253 is folded into the second: 1.5k and 0.5k³.
  return r * fnmadd(x * splat(0.174421337f) * r, r, splat(1.05592871f));
}

// 2^x for |x| < 126, to 2e-7.
SM_FN Real exp2_polynomial(Real x) {
  Real shifter = splat(12582912.0f);  // Adding 1.5·2^23 leaves round(x) in the low bits.
  Real shifted = x + shifter;
  Real f = x - (shifted - shifter);
  Real p = fmadd(splat(1.54035304e-4f), f, splat(1.33335581e-3f));  // Taylor: (ln 2)^k / k!.
  p = fmadd(p, f, splat(9.61812911e-3f));
  p = fmadd(p, f, splat(5.55041087e-2f));
  p = fmadd(p, f, splat(0.240226507f));
  p = fmadd(p, f, splat(0.693147181f));
  p = fmadd(p, f, splat(1.0f));
  return as_real(as_bits(p) + shift_left(as_bits(shifted), 23));
}

// An exponential in five instructions. Inside the ellipse ln P spans only 4.5, so no range
// reduction is needed: five squarings, each with a fitted constant, make a polynomial of degree 32.
// With x = kChainOffset + kChainGain·E (metrics.cpp) it is kChainScale·e^E for E in
// [-0.12, 4.62]. The fit is good to 4e-7, and float rounding to 3e-6 at worst.
SM_FN Real exp_chain(Real x) {
  x = fmadd(x, x, splat(0.199813003f));
  x = fmadd(x, x, splat(0.691962358f));
  x = fmadd(x, x, splat(-0.475439045f));
  x = fmadd(x, x, splat(-2.83219555e-3f));
  return fmadd(x, x, splat(3.48508882e-6f));
}

// log2 x + kLogBias, in units of 2^-kLogUnitBits.
SM_FN Bits log2_fixed(Real x) {
  Real m = as_real((as_bits(x) & splat_bits(0x007FFFFFU)) + splat_bits(0x3F800000U));
  Real s = (m - splat(1.0f)) * reciprocal(m + splat(1.0f));  // ln m = 2·atanh s.
  Real s2 = s * s;
  Real sum = fmadd(splat(1.0f / 11), s2, splat(1.0f / 9));
  sum = fmadd(fmadd(sum, s2, splat(1.0f / 7)), s2, splat(1.0f / 5));
  sum = fmadd(fmadd(sum, s2, splat(1.0f / 3)), s2, splat(1.0f));
  return shift_left(shift_right(as_bits(x), 23), kLogUnitBits) +
         round_to_bits(s * sum * splat(2.88539008f * (1 << kLogUnitBits)));
}
