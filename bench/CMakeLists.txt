# The commit is looked up at each build, since it changes without CMake running again.
add_custom_target(stripmlem_commit
  COMMAND ${CMAKE_COMMAND} -DSOURCE=${PROJECT_SOURCE_DIR} -DOUTPUT=commit.cpp
          -P ${CMAKE_CURRENT_SOURCE_DIR}/commit.cmake
  BYPRODUCTS commit.cpp)

string(TOUPPER "${CMAKE_BUILD_TYPE}" type)
string(JOIN " " flags -std=c++20 ${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${type}} ${OpenMP_CXX_FLAGS}
       ${STRIPMLEM_MATH_OPTIONS} ${STRIPMLEM_LOOP_OPTIONS})
# Results are published, and a folder of headers may hold a user's name.
string(REGEX REPLACE " -(I|isystem|idirafter) ?/[^ ]*" "" flags "${flags}")
if(STRIPMLEM_SANITIZE)
  string(APPEND flags " -fsanitize=${STRIPMLEM_SANITIZE}")
endif()
set(libraries "Highway ${hwy_VERSION}, Google Benchmark ${benchmark_VERSION}")
string(APPEND libraries ", fmt ${fmt_VERSION}, OpenMP ${OpenMP_CXX_VERSION}")
string(STRIP "${libraries}" libraries)  # CMake cannot tell the version of icpx's OpenMP.
if(STRIPMLEM_HAS_CUDA)
  string(APPEND libraries ", CUDA ${CUDAToolkit_VERSION}")
endif()
if(STRIPMLEM_HAS_HIP)
  string(APPEND libraries ", HIP")
endif()
if(STRIPMLEM_HAS_SYCL)
  string(APPEND libraries ", SYCL")
endif()
if(STRIPMLEM_HAS_OPENCL)
  string(APPEND libraries ", OpenCL")
endif()
if(STRIPMLEM_TRILINOS_KOKKOS)
  string(APPEND libraries ", Kokkos of Trilinos ${Kokkos_VERSION}")
elseif(STRIPMLEM_HAS_KOKKOS)
  string(APPEND libraries ", Kokkos ${Kokkos_VERSION}")
endif()
configure_file(data/build_info.cpp.in build_info.cpp @ONLY)

add_library(stripmlem_bench STATIC main.cpp ${CMAKE_CURRENT_BINARY_DIR}/commit.cpp)
stripmlem_sources(stripmlem_bench
  TIMED plan/plugin.cpp
  UNTIMED benchmark.cpp observer.cpp options.cpp data/checksum.cpp data/context.cpp
  plan/limits.cpp plan/partial_file.cpp plan/resume.cpp plan/selection.cpp plan/sets.cpp
  measure/forecast.cpp measure/peaks.cpp measure/profile.cpp measure/rounds.cpp measure/rows.cpp
  measure/sampler.cpp measure/workload.cpp
  analyse/analysis.cpp analyse/estimate.cpp analyse/gate.cpp analyse/paper.cpp
  print/columns.cpp print/details.cpp print/json.cpp print/list.cpp print/outputs.cpp print/paper.cpp
  print/record.cpp print/summary.cpp print/table.cpp
  sensors/instruments.cpp sensors/load.cpp sensors/nvml.cpp sensors/monitor.cpp
  ${CMAKE_CURRENT_BINARY_DIR}/build_info.cpp)
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/commit.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
add_dependencies(stripmlem_bench stripmlem_commit)
target_link_libraries(stripmlem_bench PUBLIC stripmlem_cli stripmlem_validation nlohmann_json::nlohmann_json
                      PRIVATE benchmark::benchmark ${CMAKE_DL_LIBS})
# NVTX is only a header, which finds a profiler when the program runs.
find_path(STRIPMLEM_NVTX_DIR nvtx3/nvToolsExt.h PATHS ${CUDAToolkit_INCLUDE_DIRS} NO_DEFAULT_PATH)
if(STRIPMLEM_HAS_CUDA AND STRIPMLEM_NVTX_DIR)
  target_include_directories(stripmlem_bench SYSTEM PRIVATE ${STRIPMLEM_NVTX_DIR})
  target_compile_definitions(stripmlem_bench PRIVATE STRIPMLEM_NVTX)
endif()
stripmlem_source(stripmlem_bench sensors/peak.cpp -ffp-contract=fast)

# The library has main(). The second program is the same, under the name that it is installed as.
foreach(program bench stripmlem-bench)
  add_executable(${program} ${STRIPMLEM_EMPTY_SOURCE})
  target_link_libraries(${program} PRIVATE stripmlem_bench)
endforeach()
set_target_properties(stripmlem-bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
install(TARGETS stripmlem-bench)

add_library(stripmlem_check STATIC)
stripmlem_sources(stripmlem_check UNTIMED check/main.cpp check/process.cpp check/steps.cpp check/tasks.cpp)
target_link_libraries(stripmlem_check PUBLIC stripmlem_bench PRIVATE ${CMAKE_DL_LIBS})
add_executable(stripmlem-check ${STRIPMLEM_EMPTY_SOURCE})
target_link_libraries(stripmlem-check PRIVATE stripmlem_check)
install(TARGETS stripmlem-check)
