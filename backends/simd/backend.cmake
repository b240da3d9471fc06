stripmlem_backend()
stripmlem_sources(${target} TIMED simd/simd.cpp)
