stripmlem_backend(simd/simd.cpp)
target_link_libraries(${target} PRIVATE hwy::hwy)
target_compile_options(${target} PRIVATE ${STRIPMLEM_KERNEL_OPTIONS})
