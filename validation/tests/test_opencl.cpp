#include "backends/list.hpp"
#include "backends/opencl/runtime.hpp"
#include "bench/plan/selection.hpp"
#include "validation/conformance.hpp"
#include "validation/tests/catch.hpp"

using namespace stripmlem;

TEST_CASE("a failed OpenCL build shows its log") {
  if (skip_without("opencl-tuned")) return;
  std::string message;
  try {
    opencl::Runtime({}).build("__kernel void project() { misspelt_name = 1; }", "");
  } catch (const std::runtime_error& error) {
    message = error.what();
  }
  check_contains(message, "misspelt_name");
}

// CTest runs this under Oclgrind, which interprets the kernels and so needs small problems.
TEST_CASE("every OpenCL kernel, briefly", "[.oclgrind]") {
  conformance::Problem spread = conformance::paper_problem(40);
  // This outgrows the cache, the tile and the shared spans.
  conformance::Problem fine = conformance::paper_problem(2);
  fine.scanner.pixel = 1.2;
  fine.rho = fine.scanner.image(1);
  const std::vector<std::string> fallbacks = {"gpu-shape", "no-images", "no-int64-atomics"};
  const std::vector<std::pair<std::string, Settings>> cases = {
      {"opencl-thread", {.block_size = 8}},
      {"opencl-warp", {.grid_size = 4}},
      {"opencl-warp", {.block_size = 8, .grid_size = 4, .force = fallbacks}},
      {"opencl-scanline", {.block_size = 64}},
      {"opencl-tuned", {.block_size = 4, .grid_size = 2, .force = {"gpu-shape"}}},
      {"opencl-tuned", {.block_size = 64, .grid_size = 1, .force = {"gpu-shape"}}},
      {"opencl-tuned", {.bitwise = true, .block_size = 8, .force = fallbacks}},
      {"opencl-tuned", {.force = {"cpu-shape"}}},
      {"opencl-tuned", {.bitwise = true, .force = {"cpu-shape"}}}};
  for (const auto& [name, settings] : cases) {
    CAPTURE(name, settings.force, settings.bitwise);
    check_contains(find_backend(name).devices().at(0).name, "Oclgrind");
    CHECK(conformance::failure_of(find_backend(name), settings, spread) == "");
    CHECK(conformance::failure_of(find_backend(name), settings, fine) == "");
  }
  const Settings small = {.block_size = 16, .grid_size = 2};
  conformance::Problem dense = conformance::small_dense_problem(10'000);
  dense.rho = dense.scanner.image(1);  // With so few events, a rough image would leave the cells.
  const auto result = conformance::check_dense(find_backend("opencl-cells"), small, dense);
  CHECK_CONFORMS(result.failures);
  CHECK(result.in_cells > 1000);
}

TEST_CASE("HIP and ROCm's OpenCL see one GPU, though they name it differently") {
  const auto topology = [](cl_device_info name, void* value, std::size_t bytes) {
    std::array<std::uint8_t, 24> answer = {1};
    answer[21] = 0xC1;
    answer[22] = 3;
    std::memcpy(value, answer.data(), std::min(bytes, answer.size()));
    return name == 0x4037 && bytes == answer.size();
  };
  const Device opencl = {.name = "gfx90a",
                         .is_gpu = true,
                         .bus_id = opencl::bus_id("cl_amd_device_attribute_query", topology)};
  CHECK(same_gpu({.name = "MI250X", .is_gpu = true, .bus_id = "0001:C1:03.0"}, opencl));
  CHECK_FALSE(same_gpu({.name = "MI250X", .is_gpu = true, .bus_id = "0001:c6:03.0"}, opencl));
  CHECK(opencl::bus_id("cl_khr_fp64", topology).empty());
}
