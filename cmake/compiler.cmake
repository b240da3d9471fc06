if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)  # The libraries go into the Python module too.
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# The kernels write every fma out, and bitwise mode allows no others. The other two flags let loops
# with roots and selects vectorise, and change no result.
set(STRIPMLEM_MATH_OPTIONS -ffp-contract=off -fno-math-errno -fno-trapping-math)
# icpx also reassociates, and flushes denormals in the whole process. With contraction off, this is
# its strict model but for access to the floating-point environment, which stops vectorisation.
if(CMAKE_CXX_COMPILER_ID STREQUAL IntelLLVM)
  list(PREPEND STRIPMLEM_MATH_OPTIONS -fp-model=precise -no-ftz)
  # CMake would choose -fiopenmp, with which icpx 2025.3 loses an exception that is thrown after a
  # parallel region, and crashes.
  set(OpenMP_CXX_FLAG -fopenmp)
  set(quiet -Wno-overriding-option -Wno-recommended-option -Wno-deprecated-declarations)
  add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:${quiet}>")
  add_link_options(-fp-model=precise ${quiet})
endif()

# For the vector kernels: this interleaves their two independent chains of fmas.
set(STRIPMLEM_KERNEL_OPTIONS "")
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  set(STRIPMLEM_KERNEL_OPTIONS -fschedule-insns -fsched-pressure)
endif()

# GCC compiles the implicit constructors of the kernel's structs outside Highway's target pragma,
# and then cannot inline those of NEON's vectors. This is the same target; no AES code results.
set(STRIPMLEM_HIGHWAY_OPTIONS "")
if(CMAKE_SYSTEM_PROCESSOR STREQUAL aarch64)
  # The user's own target is kept, and gains the same feature.
  string(REGEX MATCHALL "-m(arch|cpu)=[^ ]+" STRIPMLEM_HIGHWAY_OPTIONS "${CMAKE_CXX_FLAGS}")
  if(NOT STRIPMLEM_HIGHWAY_OPTIONS)
    set(STRIPMLEM_HIGHWAY_OPTIONS -march=armv8-a)
  endif()
  list(TRANSFORM STRIPMLEM_HIGHWAY_OPTIONS APPEND +crypto REGEX "=([^n]|n[^a])")  # Not to native.
endif()

# For the kernel of plain loops. GCC would turn its loops that copy lanes into memcpy (lane_array.hpp).
set(STRIPMLEM_LOOP_OPTIONS ${STRIPMLEM_KERNEL_OPTIONS})
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  list(APPEND STRIPMLEM_LOOP_OPTIONS -fno-tree-loop-distribute-patterns)
endif()
# These two checks make GCC keep every array of lanes in memory: ten minutes to compile, and as long
# for one test. They still cover the same kernel source in tuned_highway.cpp.
if(STRIPMLEM_SANITIZE AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  list(APPEND STRIPMLEM_LOOP_OPTIONS -fno-sanitize=undefined -fno-sanitize-address-use-after-scope)
endif()

set(options ${STRIPMLEM_MATH_OPTIONS} -Wall -Wextra -Wno-psabi -Wno-missing-field-initializers
            -fno-semantic-interposition)
# Clang leaves the set-up's minima and maxima scalar. A kernel that stays scalar is named in its row.
if(CMAKE_CXX_COMPILER_ID MATCHES "Clang|IntelLLVM")
  list(APPEND options -Wno-pass-failed)
endif()
if(STRIPMLEM_WERROR)
  list(APPEND options -Werror)
endif()
if(STRIPMLEM_SANITIZE)
  list(APPEND options -fsanitize=${STRIPMLEM_SANITIZE} -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${STRIPMLEM_SANITIZE})
  # With -g, GCC would try to track the variables of the instrumented kernels, and then give up.
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    list(APPEND options -fno-var-tracking-assignments)
  endif()
endif()
add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:${options}>")
