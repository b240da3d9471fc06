add_library(stripmlem_common STATIC)
if(STRIPMLEM_HAS_MPI)
  set(transport platform/transport_mpi.cpp)
  target_link_libraries(stripmlem_common PRIVATE MPI::MPI_CXX)
else()
  set(transport platform/transport_none.cpp)
endif()
stripmlem_sources(stripmlem_common
  TIMED attenuation.cpp efficiency.cpp iteration.cpp ranks.cpp scanner.cpp simulate.cpp errors/message.cpp platform/launcher.cpp
       platform/buffer.cpp platform/control_group.cpp platform/contention.cpp platform/isa.cpp platform/machine.cpp
       platform/process.cpp platform/system.cpp platform/workers.cpp ${transport}
       kernel/image_buffers.cpp kernel/metrics.cpp)

target_compile_features(stripmlem_common PUBLIC cxx_std_20)
target_include_directories(stripmlem_common PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/stripmlem>)

stripmlem_install_library(stripmlem_common)
