// The start-up of Kokkos on a GPU, compiled against mock_kokkos/.
#include "backends/kokkos/session.cpp"  // NOLINT(bugprone-suspicious-include)
#include "validation/tests/catch.hpp"

using namespace stripmlem;

TEST_CASE("Kokkos gets its GPU back after another API has used another one") {
  const std::vector<Device> devices = kokkos::list_devices();
  REQUIRE(devices.size() == 2);
  CHECK(devices[1].bus_id == "0000:01:00.0");
  CHECK(devices[1].versions == "Kokkos 4.0 on Cuda");

  kokkos::start({.device = 1});
  CHECK(mock::current_gpu == 1);
  CHECK(context_is_held());

  cudaSetDevice(0);
  kokkos::start({.device = 1});  // Each set-up and probe begins with this,
  CHECK(mock::current_gpu == 1);
  cudaSetDevice(0);
  kokkos::select_device();  // and each iteration with this.
  CHECK(mock::current_gpu == 1);

  CHECK_THROWS_AS(kokkos::start({.device = 0}), Unavailable);
}
