// Sums the copies of the totals.

__kernel void project(__global U64* totals, const int copies, const int stride) {
  fold_word(totals, copies, stride, get_global_id(0));
}
