// A libFuzzer target (docs/building.md).
#include "validation/tests/parsers.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  if (size > 0) stripmlem::test::try_all_parsers({data, size});
  return 0;
}
