stripmlem_backend()
stripmlem_sources(${target} PLAIN simd_cells/simd_cells.cpp)
