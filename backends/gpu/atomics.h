// The atomics of scanline.h and cells.h, for C++ and CUDA. It is included inside a struct with the
// template argument `Atomics`, which has an API's own. dialect.cl has the same for OpenCL.

SM_FN void add_shared(int* sum, int term) { Atomics::add_shared(sum, term); }
SM_FN unsigned int fetch_add_shared(unsigned int* sum, unsigned int term) {
  return Atomics::add_shared(sum, term);
}
SM_FN unsigned int take_shared(unsigned int* sum) { return Atomics::take_shared(sum); }
SM_FN unsigned int fetch_and_increment(unsigned int* count) { return Atomics::add(count, 1U); }
SM_FN void add_total(U64* total, U64 term, bool /*shared*/) {
  if (term != 0) Atomics::add(total, term);
}
