cmake_minimum_required(VERSION 3.22)
project(stripmlem VERSION 3.0.0 LANGUAGES C CXX
        DESCRIPTION "List-mode MLEM for a two-strip PET scanner, on CPUs and GPUs")

option(STRIPMLEM_CUDA "Build the CUDA back ends if nvcc is found" ON)
option(STRIPMLEM_HIP "Build the HIP back ends if hipcc is found" ON)
option(STRIPMLEM_SYCL "Build the SYCL back ends if the C++ compiler has SYCL" ON)
option(STRIPMLEM_OPENCL "Build the OpenCL back ends if OpenCL is found" ON)
option(STRIPMLEM_KOKKOS "Build the Kokkos back ends if Kokkos is found" ON)
option(STRIPMLEM_MPI "Support several ranks if MPI is found" ON)
option(STRIPMLEM_TESTS "Build the tests if Catch2 is found" ON)
option(STRIPMLEM_MODULE "Build the Python module, which needs nanobind" OFF)
option(STRIPMLEM_QUICK_BUILD "Join sources, precompile headers, and optimise less where nothing is timed" OFF)
option(STRIPMLEM_WERROR "Treat warnings as errors" OFF)
set(STRIPMLEM_SANITIZE "" CACHE STRING "Sanitizers for all C++, such as address,undefined")

include(GNUInstallDirs)
include(cmake/compiler.cmake)
include(cmake/dependencies.cmake)
include(cmake/install.cmake)
include(cmake/sources.cmake)
if(STRIPMLEM_LINK_SCRIPT)  # From scripts/package.sh.
  include(${STRIPMLEM_LINK_SCRIPT})
endif()

add_subdirectory(common)
add_subdirectory(backends)
add_subdirectory(io)
add_subdirectory(reconstruction)
add_subdirectory(validation)
add_subdirectory(cli)
# The program is build/bench, so this folder's objects need another name.
add_subdirectory(bench bench-objects)
# Make would build several targets of one command in a row.
add_custom_target(stripmlem_programs)
add_dependencies(stripmlem_programs bench stripmlem-bench stripmlem-check stripmlem_tool)
if(STRIPMLEM_MODULE)
  add_subdirectory(python)
endif()

# This target is never built. It tells editors how to compile what only other builds need.
if(NOT STRIPMLEM_QUICK_BUILD)
  add_library(stripmlem_for_editors OBJECT EXCLUDE_FROM_ALL
    common/platform/transport_none.cpp docs/example/example.cpp validation/tests/fuzz_parsers.cpp)
  target_link_libraries(stripmlem_for_editors PRIVATE stripmlem fmt::fmt)
endif()

if(STRIPMLEM_HAS_TESTS)
  enable_testing()
  add_subdirectory(validation/tests)
endif()
