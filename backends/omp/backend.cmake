stripmlem_backend()
stripmlem_sources(${target} TIMED omp/omp.cpp)
# The baseline is the paper's: threads, and no SIMD.
target_compile_options(${target} PRIVATE -fno-tree-vectorize -fno-tree-slp-vectorize)
