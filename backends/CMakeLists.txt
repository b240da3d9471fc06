# One folder each. A folder defines `std::vector<BackendInfo> <folder>_backends()`. Where several
# APIs have a GPU, a reconstruction takes the first.
set(folders reference omp omp_warp simd_warp omp_simd simd simd_cells cuda hip sycl kokkos opencl)

add_library(stripmlem STATIC)
stripmlem_sources(stripmlem UNTIMED choice.cpp devices.cpp list.cpp ${CMAKE_CURRENT_BINARY_DIR}/registered.cpp)
add_library(stripmlem::stripmlem ALIAS stripmlem)
target_link_libraries(stripmlem PUBLIC stripmlem_common)
stripmlem_install_library(stripmlem)

# Builds the current folder's sources as the library `target`.
macro(stripmlem_backend)
  set(target stripmlem_${folder})
  add_library(${target} STATIC ${ARGN})
  target_link_libraries(${target} PRIVATE stripmlem_common fmt::fmt OpenMP::OpenMP_CXX)
  target_link_libraries(stripmlem PRIVATE ${target})
  stripmlem_install_library(${target})
  string(APPEND declarations "std::vector<BackendInfo> ${folder}_backends();\n")
  string(APPEND calls "${folder}_backends(), ")
endmacro()

# Lists the schedules of an API that this build lacks, with the remedy.
macro(stripmlem_absent_backend api remedy)
  message(STATUS "Without the ${folder} back ends: ${remedy}")
  string(JOIN "\", \"" schedules ${ARGN})
  string(APPEND calls "not_built(\"${api}\", {\"${schedules}\"}, \"${remedy}\"), ")
endmacro()

foreach(folder ${folders})
  include(${folder}/backend.cmake)
endforeach()
configure_file(registered.cpp.in registered.cpp @ONLY)
