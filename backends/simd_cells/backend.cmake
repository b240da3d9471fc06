stripmlem_backend(simd_cells/simd_cells.cpp simd_cells/kernel.cpp)
target_link_libraries(${target} PRIVATE hwy::hwy)
target_compile_options(${target} PRIVATE ${STRIPMLEM_HIGHWAY_OPTIONS})
# GCC would evaluate the polynomials one vector after the other, and run out of registers.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  target_compile_options(${target} PRIVATE -fno-tree-ter)
endif()
