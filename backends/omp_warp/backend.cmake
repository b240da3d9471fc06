stripmlem_backend()
stripmlem_source(${target} omp_warp/omp_warp.cpp ${STRIPMLEM_LOOP_OPTIONS})
