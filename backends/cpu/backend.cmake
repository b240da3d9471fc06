stripmlem_backend(cpu/backends.cpp)

# Kokkos, OpenCL and SYCL use the tuned schedule's parts on a CPU device, so these are shared.
stripmlem_sources(stripmlem_schedules TIMED cpu/calibration.cpp cpu/cells_backend.cpp cpu/event_loop.cpp
                  cpu/tuned_backend.cpp cpu/tuned_plan.cpp cpu/warp_backend.cpp)
target_link_libraries(stripmlem_schedules PRIVATE hwy::hwy)
# The baseline is the paper's: threads, and no SIMD.
set(scalar -fno-tree-vectorize -fno-tree-slp-vectorize)
stripmlem_source(stripmlem_schedules cpu/omp.cpp ${scalar})
foreach(schedule warp tuned)
  stripmlem_source(stripmlem_schedules cpu/${schedule}_scalar.cpp ${scalar})
  stripmlem_source(stripmlem_schedules cpu/${schedule}_loops.cpp ${STRIPMLEM_LOOP_OPTIONS})
  stripmlem_source(stripmlem_schedules cpu/${schedule}_highway.cpp ${STRIPMLEM_KERNEL_OPTIONS}
                   ${STRIPMLEM_HIGHWAY_OPTIONS})
endforeach()
# GCC would evaluate the polynomials one vector after the other, and run out of registers.
stripmlem_source(stripmlem_schedules cpu/cells.cpp ${STRIPMLEM_HIGHWAY_OPTIONS}
                 $<$<CXX_COMPILER_ID:GNU>:-fno-tree-ter>)
