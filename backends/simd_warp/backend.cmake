stripmlem_backend()
stripmlem_source(${target} simd_warp/simd_warp.cpp ${STRIPMLEM_KERNEL_OPTIONS} ${STRIPMLEM_HIGHWAY_OPTIONS})
stripmlem_source(${target} simd_warp/scalar.cpp -fno-tree-vectorize -fno-tree-slp-vectorize)
target_link_libraries(${target} PRIVATE hwy::hwy)
