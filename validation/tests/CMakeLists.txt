include(Catch)

add_library(test_support STATIC catch_main.cpp skipping.cpp)
target_link_libraries(test_support PUBLIC stripmlem_validation fmt::fmt
  Catch2::Catch2)
target_compile_definitions(test_support PUBLIC STRIPMLEM_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_compile_options(test_support PUBLIC -O0)  # The tests' own code is not worth optimising.

function(stripmlem_test_program name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE test_support)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  set(properties SKIP_RETURN_CODE 4 TIMEOUT 1200)
  catch_discover_tests(${name} TEST_SPEC "~[long]~[.]" PROPERTIES ${properties})
  if(NOT name STREQUAL kokkos_tests)
    catch_discover_tests(${name} TEST_SPEC "[long]" PROPERTIES ${properties} LABELS long)
  endif()
endfunction()

stripmlem_test_program(tests
  test_analysis.cpp test_backends.cpp test_bench.cpp test_binned.cpp test_cells.cpp
  test_digest.cpp test_event_files.cpp
  test_fairness.cpp test_fiducial.cpp test_other_files.cpp test_platform.cpp
  test_reconstruct.cpp test_rounds.cpp test_simulate.cpp test_specification.cpp test_tuning.cpp test_validator.cpp)
target_link_libraries(tests PRIVATE stripmlem_bench OpenMP::OpenMP_CXX ${CMAKE_DL_LIBS})
add_library(mock_nvml MODULE mock_nvml.cpp)
target_include_directories(mock_nvml PRIVATE ${PROJECT_SOURCE_DIR})
add_dependencies(tests mock_nvml)
set_source_files_properties(test_fairness.cpp PROPERTIES COMPILE_DEFINITIONS
                            STRIPMLEM_MOCK_NVML="$<TARGET_FILE:mock_nvml>")

# bench and stripmlem-check with mock GPUs.
add_library(mock_gpus OBJECT mock_gpus.cpp)
target_link_libraries(mock_gpus PUBLIC stripmlem)
foreach(program bench check)
  add_executable(mock_${program} ${STRIPMLEM_EMPTY_SOURCE})
  target_link_libraries(mock_${program} PRIVATE mock_gpus stripmlem_${program})
  set_target_properties(mock_${program} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endforeach()

# Kokkos's start-up as a CUDA build has it, on a mock. It cannot share a program with the real one.
stripmlem_test_program(kokkos_tests test_kokkos_session.cpp)
target_include_directories(kokkos_tests BEFORE PRIVATE mock_kokkos)

if(STRIPMLEM_HAS_OPENCL)
  target_sources(tests PRIVATE test_opencl.cpp)
  target_include_directories(tests SYSTEM PRIVATE ${STRIPMLEM_OPENCL_HPP_DIR})
  find_program(STRIPMLEM_OCLGRIND oclgrind)
  if(STRIPMLEM_OCLGRIND AND NOT STRIPMLEM_SANITIZE)
    add_test(NAME "Oclgrind finds no race and no bad access"
             COMMAND ${STRIPMLEM_OCLGRIND} --data-races --uniform-writes --check-api
                     $<TARGET_FILE:tests> [oclgrind])
    set_tests_properties("Oclgrind finds no race and no bad access" PROPERTIES LABELS long
                         FAIL_REGULAR_EXPRESSION "data race;Invalid;divergence;OCLGRIND;Oclgrind -")
  endif()
endif()

# The CUDA sources on the CPU, always under AddressSanitizer. No other program links the stand-in.
find_package(Boost QUIET CONFIG COMPONENTS context)
if(Boost_FOUND)
  set(stand_in ${PROJECT_SOURCE_DIR}/validation/cuda_stand_in)
  set(sources ${stand_in}/backends.cpp ${stand_in}/hip_backends.cpp
              ${stand_in}/runtime.cpp ${stand_in}/threads.cpp)
  stripmlem_test_program(cuda_tests test_cuda_stand_in.cpp ${sources})
  set_source_files_properties(${sources} PROPERTIES
                              COMPILE_OPTIONS "-O2;-fsanitize=address;-fno-strict-aliasing;-Wno-unknown-pragmas")
  target_include_directories(cuda_tests PRIVATE ${stand_in})
  target_link_libraries(cuda_tests PRIVATE Boost::context)
  target_link_options(cuda_tests PRIVATE -fsanitize=address)
else()
  message(STATUS "Without the CUDA stand-in's tests: install libboost-context-dev")
endif()

if(STRIPMLEM_SANITIZE MATCHES fuzzer)
  add_executable(fuzz_parsers fuzz_parsers.cpp)
  target_link_libraries(fuzz_parsers PRIVATE stripmlem)
  target_link_options(fuzz_parsers PRIVATE -fsanitize=fuzzer)
endif()

# The programs and scripts, as users call them.
foreach(python ${Python_EXECUTABLE} python3 /usr/bin/python3)
  if(NOT STRIPMLEM_PYTHON)
    execute_process(COMMAND ${python} -c "import matplotlib, numpy, pytest, sys; print(sys.executable)"
                    OUTPUT_VARIABLE STRIPMLEM_PYTHON OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  endif()
endforeach()
if(STRIPMLEM_PYTHON)
  set(suites bench check environment gate gpus inputs layout long_runs manual offline outputs plugins report stripmlem scripts toolchains)
  if(STRIPMLEM_MODULE AND NOT STRIPMLEM_SANITIZE)
    list(APPEND suites advice binned corrections exports hits interfaces kernels module pipes real_strips stopping
                       text_files uncalibrated verdict)
    add_executable(caller caller.cpp)
    target_link_libraries(caller PRIVATE stripmlem)
    set_target_properties(caller PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  endif()
  if(STRIPMLEM_HAS_MPI AND MPIEXEC_EXECUTABLE)
    list(APPEND suites mpi)
    set(launcher ${MPIEXEC_EXECUTABLE})
  endif()
  # With sanitizers, the 300 iterations of 4e6 events in `activity` would outlast all other tests.
  if(NOT STRIPMLEM_SANITIZE)
    list(APPEND suites activity install)
  endif()
  foreach(suite ${suites})
    add_test(NAME "programs: ${suite}"
             COMMAND ${STRIPMLEM_PYTHON} -B -m pytest -q -p no:cacheprovider
                     ${CMAKE_CURRENT_SOURCE_DIR}/programs/test_${suite}.py)
    set_tests_properties("programs: ${suite}" PROPERTIES ENVIRONMENT
      "STRIPMLEM_BUILD=${PROJECT_BINARY_DIR};STRIPMLEM_MPIEXEC=${launcher}")
  endforeach()
  set_tests_properties("programs: offline" PROPERTIES LABELS long)
  add_test(NAME "programs: bench, with two mock GPU APIs"
           COMMAND ${STRIPMLEM_PYTHON} -B -m pytest -q -p no:cacheprovider -k "not missing_driver"
                   ${CMAKE_CURRENT_SOURCE_DIR}/programs/test_bench.py)
  set_tests_properties("programs: bench, with two mock GPU APIs" PROPERTIES LABELS long ENVIRONMENT
    "STRIPMLEM_BUILD=${PROJECT_BINARY_DIR};STRIPMLEM_BENCH=$<TARGET_FILE:mock_bench>")
else()
  message(STATUS "Without the programs' tests: install python3-matplotlib and python3-pytest")
endif()
