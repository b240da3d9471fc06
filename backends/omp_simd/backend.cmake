stripmlem_backend(omp_simd/omp_simd.cpp)
