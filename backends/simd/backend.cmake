stripmlem_backend()
stripmlem_sources(${target} PLAIN simd/simd.cpp)
