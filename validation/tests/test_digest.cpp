// The standard problem of docs/bitwise.md.
#include <algorithm>
#include <random>

#include "backends/list.hpp"
#include "backends/reference/reference.hpp"
#include "common/kernel/metrics.hpp"
#include "common/simulate.hpp"
#include "io/source.hpp"
#include "validation/compare.hpp"
#include "validation/conformance.hpp"
#include "validation/tests/catch.hpp"
#include "validation/tests/iterations.hpp"

using namespace stripmlem;

TEST_CASE("the standard problem has the documented digest") {
  Events events = simulate({}, 0, 100'000);
  const std::string digest = conformance::digest_after_25(find_backend("simd"), {}, events);
  CHECK(digest == conformance::kDigestAfter25);
  CHECK(read_whole(STRIPMLEM_SOURCE_DIR "/docs/bitwise.md").find(digest) != std::string::npos);

  std::shuffle(events.begin(), events.end(), std::mt19937(7));
  CHECK(conformance::digest_after_25(find_backend("simd"), {.threads = 1}, events) == digest);
  for (const char* name : {"omp", "omp-simd", "cuda-tuned", "hip-tuned", "opencl-tuned",
                           "sycl-thread", "sycl-warp", "sycl-tuned", "kokkos-tuned"}) {
    CAPTURE(name);
    const BackendInfo& info = find_backend(name);
    if (runs_here(info.name)) CHECK(conformance::digest_after_25(info, {}, events) == digest);
  }
  events.pop_back();
  CHECK(conformance::digest_after_25(find_backend("simd"), {}, events) != digest);
}

TEST_CASE("bitwise mode holds the tolerance for 25 iterations") {
  const Events events = simulate({}, 0, 5000);
  const Image start = Scanner{}.image(1);
  const Update bitwise =
      test::iterate(*make_backend(find_backend("simd"), {}, events, {.bitwise = true}), start, 25);
  Update expected{start};
  for (int i = 0; i < 25; ++i)
    expected = reference::iterate({}, events, expected.image, 2, 9).update;
  CHECK(violations(compare(bitwise.image, expected.image), kManyIterations) == "");
}

TEST_CASE("the limits of bitwise mode are enforced") {
  CHECK_NOTHROW(check_bitwise({}, 16'000'000'000));
  CHECK_REFUSED(check_bitwise({}, 16'000'000'000 + 1), "at most");
  CHECK_REFUSED(make_backend(find_backend("simd"), {.pixel = 0.25}, {}, {.bitwise = true}),
                "--pixel");
}
