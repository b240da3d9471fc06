stripmlem_backend()
stripmlem_sources(${target} FAST omp/omp.cpp)
# The baseline is the paper's: threads, and no vectors.
target_compile_options(${target} PRIVATE -fno-tree-vectorize -fno-tree-slp-vectorize)
