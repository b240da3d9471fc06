stripmlem_backend()
stripmlem_sources(${target} TIMED omp_warp/omp_warp.cpp)
