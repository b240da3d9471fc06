stripmlem_backend()
stripmlem_sources(${target} PLAIN omp_simd/omp_simd.cpp)
