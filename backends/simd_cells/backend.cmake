stripmlem_backend()
stripmlem_sources(${target} TIMED simd_cells/simd_cells.cpp)
