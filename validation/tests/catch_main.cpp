// The exit status alone tells CTest the outcome: 1 for a failure, and else 4 if a test was
// skipped. Catch2 3 tells CTest to expect that number, whatever we say.
#define CATCH_CONFIG_RUNNER
#if __has_include(<catch2/catch_session.hpp>)
#include <catch2/catch_session.hpp>
#endif

#include "validation/tests/catch.hpp"

int main(int argc, char** argv) {
  return Catch::Session().run(argc, argv) != 0 ? 1 : any_test_skipped ? 4 : 0;
}
