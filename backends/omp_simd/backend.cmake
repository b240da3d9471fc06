stripmlem_backend()
stripmlem_sources(${target} TIMED omp_simd/omp_simd.cpp)
