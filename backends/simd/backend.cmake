stripmlem_backend(simd/simd.cpp)
target_link_libraries(${target} PRIVATE hwy::hwy)
target_compile_options(${target} PRIVATE ${STRIPMLEM_KERNEL_OPTIONS})
# GCC compiles the implicit constructors of the kernel's structs outside Highway's target pragma,
# and then cannot inline those of NEON's vectors. This is the same target; no AES code results.
if(CMAKE_SYSTEM_PROCESSOR STREQUAL aarch64 AND NOT CMAKE_CXX_FLAGS MATCHES "-march|-mcpu")
  target_compile_options(${target} PRIVATE -march=armv8-a+crypto)
endif()
