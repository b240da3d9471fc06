# One folder each. A folder defines `std::vector<BackendInfo> <folder>_backends()`. Where several
# APIs have a GPU, a reconstruction takes the first.
set(folders reference cpu cuda hip sycl kokkos opencl)

add_library(stripmlem STATIC)
stripmlem_sources(stripmlem UNTIMED choice.cpp devices.cpp list.cpp ${CMAKE_CURRENT_BINARY_DIR}/registered.cpp)
add_library(stripmlem::stripmlem ALIAS stripmlem)
target_link_libraries(stripmlem PUBLIC stripmlem_common)
stripmlem_install_library(stripmlem)

# What the back ends share: the plans, the CPU's kernels and the host's side of the GPU schedules.
add_library(stripmlem_schedules STATIC)
stripmlem_sources(stripmlem_schedules
  TIMED plans/groups.cpp plans/cells/basis.cpp plans/cells/class_builder.cpp plans/cells/footprint.cpp
        plans/cells/grid.cpp plans/cells/plan.cpp
        gpu/cell_tasks.cpp gpu/cells_backend.cpp gpu/cpu_shape.cpp gpu/device_backend.cpp gpu/schedules.cpp
        gpu/shapes.cpp gpu/tuning.cpp)
target_link_libraries(stripmlem_schedules PUBLIC stripmlem_common)
stripmlem_install_library(stripmlem_schedules)

# Builds the current folder's sources as the library `target`.
macro(stripmlem_backend)
  set(target stripmlem_${folder})
  add_library(${target} STATIC ${ARGN})
  target_link_libraries(${target} PRIVATE stripmlem_schedules fmt::fmt OpenMP::OpenMP_CXX)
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
