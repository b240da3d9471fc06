stripmlem_backend(simd/simd.cpp)
