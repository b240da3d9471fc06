# These mean what CUDA's do. Kokkos on HIP gets them too.
set(hip_math -ffp-contract=off -fgpu-flush-denormals-to-zero -fno-hip-fp32-correctly-rounded-divide-sqrt)

if(STRIPMLEM_HAS_HIP)
  # hipcc compiles this one file, whatever compiles the rest. CMake's own HIP language is not used,
  # as it does not find Debian's packages.
  list(TRANSFORM STRIPMLEM_HIP_CODES PREPEND --offload-arch= OUTPUT_VARIABLE targets)
  string(JOIN , architectures ${STRIPMLEM_HIP_CODES})
  separate_arguments(flags UNIX_COMMAND "${STRIPMLEM_HIP_FLAGS}")
  # The host's side is timed too, so it gets the C++ compiler's optimisation, as in every other API.
  string(TOUPPER "${CMAKE_BUILD_TYPE}" type)
  string(REGEX MATCHALL " -O[^ ]*" host " ${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${type}}")
  list(TRANSFORM host REPLACE "^ " "-Xarch_host;")
  add_custom_command(OUTPUT hip.o
    COMMAND ${STRIPMLEM_HIPCC} ${flags} -x hip ${targets} -std=c++20 -O3 -fPIC ${hip_math} ${host}
            -DSM_HIP_ARCHITECTURES="${architectures}" -I${PROJECT_SOURCE_DIR}
            -MD -MF hip.d -c ${CMAKE_CURRENT_SOURCE_DIR}/hip/hip.cpp -o hip.o
    DEPENDS hip/hip.cpp DEPFILE hip.d VERBATIM)
  stripmlem_backend(${CMAKE_CURRENT_BINARY_DIR}/hip.o)
  set_target_properties(${target} PROPERTIES LINKER_LANGUAGE CXX)
  target_link_libraries(${target} PRIVATE ${STRIPMLEM_HIP_LIBRARY})
else()
  stripmlem_absent_backend(HIP "${STRIPMLEM_HIP_REMEDY}" thread warp scanline tuned cells)
endif()
