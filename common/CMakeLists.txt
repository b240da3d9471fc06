add_library(stripmlem_common STATIC)
if(STRIPMLEM_HAS_MPI)
  set(transport platform/transport_mpi.cpp)
  target_link_libraries(stripmlem_common PRIVATE MPI::MPI_CXX)
else()
  set(transport platform/transport_none.cpp)
endif()
stripmlem_sources(stripmlem_common
  TIMED attenuation.cpp iteration.cpp ranks.cpp scanner.cpp simulate.cpp errors/message.cpp platform/launcher.cpp
       platform/buffer.cpp platform/control_group.cpp platform/contention.cpp platform/isa.cpp platform/machine.cpp
       platform/process.cpp platform/system.cpp platform/workers.cpp ${transport}
       schedules/on_device.cpp schedules/shapes.cpp
       schedules/cells/basis.cpp schedules/cells/gpu_backend.cpp
       schedules/device/device_backend.cpp schedules/device/tuning.cpp
       schedules/paper/cpu_backend.cpp schedules/paper/cpu_warp_backend.cpp
       schedules/tuned/calibration.cpp schedules/tuned/cpu_shape.cpp
       schedules/arithmetic/exchange.cpp schedules/arithmetic/metrics.cpp
       schedules/cells/class_builder.cpp schedules/cells/cpu_backend.cpp
       schedules/cells/footprint.cpp schedules/cells/gpu_tasks.cpp schedules/cells/grid.cpp
       schedules/cells/plan.cpp
       schedules/tuned/groups.cpp schedules/tuned/lane_backend.cpp schedules/tuned/lane_plan.cpp)
stripmlem_source(stripmlem_common schedules/tuned/scalar_kernel.cpp -fno-tree-vectorize -fno-tree-slp-vectorize)
stripmlem_source(stripmlem_common schedules/tuned/loop_kernel.cpp ${STRIPMLEM_LOOP_OPTIONS})
stripmlem_source(stripmlem_common schedules/tuned/highway_kernel.cpp ${STRIPMLEM_KERNEL_OPTIONS} ${STRIPMLEM_HIGHWAY_OPTIONS})
# GCC would evaluate the polynomials one vector after the other, and run out of registers.
stripmlem_source(stripmlem_common schedules/cells/cpu_kernel.cpp ${STRIPMLEM_HIGHWAY_OPTIONS}
                  $<$<CXX_COMPILER_ID:GNU>:-fno-tree-ter>)

target_compile_features(stripmlem_common PUBLIC cxx_std_20)
target_include_directories(stripmlem_common PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/stripmlem>)
target_include_directories(stripmlem_common SYSTEM PRIVATE ${STRIPMLEM_RANDOM123_DIR})
target_link_libraries(stripmlem_common PRIVATE hwy::hwy)

stripmlem_install_library(stripmlem_common)
