// The conformance suite on the back ends that can run here. STRIPMLEM_REQUIRE lists those that
// must, so that CI does not pass by skipping them.
#include <cmath>

#include "backends/list.hpp"
#include "common/iteration.hpp"
#include "common/platform/isa.hpp"
#include "validation/compare.hpp"
#include "validation/conformance.hpp"
#include "validation/tests/catch.hpp"

using namespace stripmlem;

namespace {

/// Calls `check(info, settings)` for each device of a back end.
template <class Check>
void on_each_device(const std::string& name, Settings settings, const Check& check) {
  const BackendInfo& info = find_backend(name);
  if (skip_without(name)) return;
  const auto devices = static_cast<int>(info.devices().size());
  for (; settings.device < (info.one_device ? std::min(devices, 1) : devices); ++settings.device) {
    const bool llvmpipe = info.devices().at(settings.device).name.starts_with("llvmpipe");
    if (llvmpipe && (name == "opencl-cells" || name == "opencl-scanline")) {
      CHECK_REFUSED(make_backend(info, {}, {}, settings), "use opencl-tuned");
    } else if (llvmpipe && is_forced(settings, "cpu-shape")) {
      CHECK_REFUSED(make_backend(info, {}, {}, settings), "stalls the compiler");
    } else {
      check(info, settings);
    }
  }
}

void conforms(const std::string& name, const Settings& settings = {}, int events = 3000) {
  CAPTURE(name, settings.isa, settings.force, settings.block_size, settings.device_memory);
  on_each_device(name, settings, [&](const BackendInfo& info, const Settings& on_device) {
    CHECK_CONFORMS(conformance::check_conformance(info, on_device, events));
  });
}

void has_same_bits(const std::string& name, const Settings& settings = {}, int events = 3000) {
  CAPTURE(name, settings.isa, settings.force, settings.block_size, settings.threads);
  on_each_device(name, settings, [&](const BackendInfo& info, const Settings& on_device) {
    CHECK_CONFORMS(conformance::check_same_bits(info, on_device, find_backend("omp"), events));
  });
}

void cells_conform(const std::string& name) {
  on_each_device(name, {}, [&](const BackendInfo& info, const Settings& settings) {
    CHECK_CONFORMS(conformance::check_cells(
        info, settings, name == "kokkos-cells" && !info.devices().front().is_gpu));
  });
  conforms(name, {}, 300);
  has_same_bits(name, {}, 300);
}

/// Launch sizes that fit nothing evenly, and events that do not fit the device.
const Settings kCramped = {.grid_size = 3, .device_memory = 10'000};

}  // namespace

TEST_CASE("the CPU back ends conform on every instruction set") {
  conforms("reference", {.threads = 3});
  for (const char* name : {"simd-warp", "omp-simd"}) conforms(name, {.isa = kScalarIsa});
  CHECK_REFUSED(make_backend(find_backend("simd"), {}, {}, {.isa = kScalarIsa}),
                "--backend simd-warp or omp-simd");
  for (const Isa isa : supported_isas()) {
    for (const char* name : {"omp", "omp-warp", "simd-warp", "omp-simd", "simd", "simd-cells"})
      conforms(name, {.isa = isa_name(isa)});
  }
}

TEST_CASE("the CPU back ends have the same bits on every instruction set", "[long]") {
  int threads = 0;
  for (const Isa isa : supported_isas()) {
    for (const char* name : {"omp", "omp-simd", "simd", "simd-cells"}) {
      has_same_bits(name, {.threads = threads++ % 3 + 1, .isa = isa_name(isa)}, 1000);
    }
  }
}

// LLVM's OpenMP runtime leaks when its pool of threads grows as it does in the next test.
extern "C" const char* __lsan_default_suppressions() { return "leak:libomp.so"; }

TEST_CASE("simd conforms with full groups, unsorted events and many threads") {
  CHECK(conformance::failure_of(find_backend("simd"), {}, conformance::paper_problem(300'000)) ==
        "");
  conforms("simd", {.force = {"unsorted"}}, 500);
  // So many threads on so large an image share copies of the totals.
  conformance::Problem large = conformance::paper_problem(2000);
  large.scanner = {.pixel = 0.3, .sigma_z = 2, .sigma_dl = 4};
  large.rho = large.scanner.image(1);
  for (const char* name : {"simd", "omp", "simd-warp"}) {
    CHECK(conformance::failure_of(find_backend(name), {.threads = 128}, large) == "");
  }
}

TEST_CASE("the schedules that sum in floats conform on dense problems", "[long]") {
  for (const conformance::Problem& problem : conformance::dense_problems()) {
    for (const char* name : {"simd-warp", "simd", "omp-simd", "cuda-tuned", "opencl-tuned"}) {
      if (runs_here(name))
        CHECK_CONFORMS(conformance::check_dense(find_backend(name), {}, problem).failures);
    }
  }
}

TEST_CASE("every back end takes a pixel at exactly Q = 9 as inside", "[long]") {
  const Events centre = {{0, 0, 0}};
  conformance::Problem lattice = conformance::paper_problem(3000);
  for (Event& e : lattice.events) {
    for (float* x : {&e.z_u, &e.z_d, &e.dl}) *x = 4 * std::round(*x / 4);
    if (&e < &lattice.events[1000]) e.z_d = e.z_u;  // Upright events have the most ties.
  }
  const Image expected =
      make_backend(find_backend("reference"), {}, lattice.events)->iterate(lattice.rho).image;
  for (const BackendInfo& info : all_backends()) {
    if (!runs_here(info.name)) continue;
    CAPTURE(info.name);
    const Image image = make_backend(info, {}, centre)->iterate(Scanner{}.image(1)).image;
    CHECK(std::ranges::count_if(image.values, [](double value) { return value > 0; }) == 253);
    CHECK(compare(make_backend(info, {}, lattice.events)->iterate(lattice.rho).image, expected).l2 <
          1e-5);
  }
}

TEST_CASE("CUDA conforms on a GPU") {
  for (const char* name : {"cuda-thread", "cuda-warp", "cuda-warp-noshuffle", "cuda-warp-notexture",
                           "cuda-warp-nocache", "cuda-scanline", "cuda-tuned", "cuda-cells"}) {
    conforms(name);
    conforms(name, kCramped);
  }
  has_same_bits("cuda-tuned");
  has_same_bits("cuda-tuned", {.block_size = 96});
}

TEST_CASE("HIP conforms on a GPU") {
  for (const char* name : {"hip-thread", "hip-warp", "hip-scanline", "hip-tuned", "hip-cells"}) {
    conforms(name);
    conforms(name, kCramped);
  }
  has_same_bits("hip-tuned");
}

TEST_CASE("SYCL conforms") {
  for (const char* name : {"sycl-thread", "sycl-warp", "sycl-scanline", "sycl-tuned", "sycl-cells"})
    conforms(name);
  conforms("sycl-scanline", {.grid_size = 3, .device_memory = 10'000, .force = {"no-subgroups"}},
           1000);
  conforms("sycl-warp", kCramped, 1000);
  conforms("sycl-tuned", {.grid_size = 3, .device_memory = 10'000, .force = {"gpu-shape"}});
  for (const char* name : {"sycl-thread", "sycl-warp", "sycl-tuned"}) has_same_bits(name, {}, 1000);
  has_same_bits("sycl-tuned", {.force = {"gpu-shape"}}, 1000);
}

TEST_CASE("CUDA's cells conform on a GPU") { cells_conform("cuda-cells"); }
TEST_CASE("HIP's cells conform on a GPU") { cells_conform("hip-cells"); }
TEST_CASE("OpenCL's cells conform", "[long]") { cells_conform("opencl-cells"); }
TEST_CASE("SYCL's cells conform") { cells_conform("sycl-cells"); }
TEST_CASE("Kokkos's cells conform", "[long]") { cells_conform("kokkos-cells"); }

TEST_CASE("opencl-thread conforms") {
  conforms("opencl-thread", kCramped);
  conforms("opencl-thread", {.force = {"no-int64-atomics"}});
}

TEST_CASE("opencl-warp conforms") {
  conforms("opencl-warp");
  for (const char* path : {"no-images", "no-subgroups"})
    conforms("opencl-warp", {.force = {path}}, 300);
  conforms("opencl-warp", {.block_size = 8,
                           .device_memory = 10'000,
                           .force = {"no-images", "no-subgroups", "no-int64-atomics"}});
}

TEST_CASE("opencl-scanline conforms") {
  conforms("opencl-scanline");
  conforms("opencl-scanline", {.block_size = 32}, 300);
  conforms("opencl-scanline", {.block_size = 64, .grid_size = 3, .device_memory = 10'000}, 300);
  conforms("opencl-scanline", {.force = {"no-subgroups", "no-int64-atomics"}}, 300);
}

TEST_CASE("opencl-tuned conforms in the CPU shape") {
  conforms("opencl-tuned", {.device_memory = 10'000, .force = {"cpu-shape"}});
  has_same_bits("opencl-tuned", {.force = {"cpu-shape"}});
}

TEST_CASE("opencl-tuned conforms in the GPU shape", "[long]") {
  conforms("opencl-tuned", {.grid_size = 3, .device_memory = 10'000, .force = {"gpu-shape"}});
  has_same_bits("opencl-tuned", {.force = {"gpu-shape"}});
  has_same_bits("opencl-tuned", {.block_size = 8, .force = {"gpu-shape", "no-int64-atomics"}});
}

TEST_CASE("Kokkos conforms") {
  for (const char* name : {"kokkos-thread", "kokkos-warp", "kokkos-scanline", "kokkos-tuned"})
    conforms(name);
  conforms("kokkos-warp", kCramped, 1000);
  conforms("kokkos-tuned", {.device_memory = 10'000, .force = {"gpu-shape"}});
  has_same_bits("kokkos-tuned");
  has_same_bits("kokkos-tuned", {.force = {"gpu-shape"}});
}

TEST_CASE("bad settings are refused") {
  const BackendInfo& simd = find_backend("simd");
  CHECK_REFUSED(find_backend("fortran"), "cuda-tuned");
  CHECK_REFUSED(make_backend(simd, {}, {}, {.device = 1}), "no device 1");
  CHECK_REFUSED(make_backend(simd, {}, {}, {.isa = "mmx"}), isa_name(supported_isas().front()));
  CHECK_REFUSED(make_backend(simd, {}, {}, {.force = {"magic"}}), "gpu-shape");
  CHECK_REFUSED(make_backend(find_backend("reference"), {}, {}, {.bitwise = true}), "no bitwise");
}
