add_library(stripmlem_common STATIC
  derived.cpp fiducial.cpp list_model.cpp message.cpp mlem.cpp scanner.cpp simulate.cpp survey.cpp
  binned/bins.cpp binned/histogram.cpp binned/kernel.cpp binned/misfit.cpp binned/plan.cpp
  binned/projector.cpp binned/total_variation.cpp
  platform/buffer.cpp platform/control_group.cpp platform/host.cpp platform/isa.cpp
  platform/launcher.cpp platform/process.cpp platform/ranks.cpp platform/system.cpp
  platform/workers.cpp
  schedule/exchange.cpp schedule/model.cpp
  schedule/cells/basis.cpp schedule/cells/class_builder.cpp schedule/cells/footprint.cpp
  schedule/cells/grid.cpp schedule/cells/plan.cpp
  schedule/device/cell_tasks.cpp schedule/device/cells_backend.cpp schedule/device/device_backend.cpp
  schedule/device/direct_plan.cpp schedule/device/shapes.cpp schedule/device/tuning.cpp
  schedule/direct/calibration.cpp
  schedule/direct/groups.cpp schedule/direct/highway_kernel.cpp
  schedule/direct/lane_backend.cpp schedule/direct/lane_plan.cpp schedule/direct/loop_kernel.cpp
  io/byte_stream.cpp io/event_files.cpp io/event_format.cpp io/event_reader.cpp io/event_text.cpp
  io/event_writer.cpp io/image_file.cpp io/input_file.cpp io/npy.cpp io/nrrd.cpp io/output_file.cpp
  io/phantom_file.cpp io/png.cpp io/raw.cpp io/raw_frame.cpp io/raw_layout.cpp io/records.cpp
  io/scanner_file.cpp io/simulation_file.cpp io/table_columns.cpp io/text.cpp)
target_compile_features(stripmlem_common PUBLIC cxx_std_20)
target_include_directories(stripmlem_common PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/stripmlem>)
target_include_directories(stripmlem_common SYSTEM PRIVATE ${STRIPMLEM_RANDOM123_DIR})
target_link_libraries(stripmlem_common PRIVATE fmt::fmt hwy::hwy OpenMP::OpenMP_CXX PNG::PNG
                      ${STRIPMLEM_ICONV})
set_source_files_properties(schedule/direct/loop_kernel.cpp PROPERTIES
                            COMPILE_OPTIONS "${STRIPMLEM_LOOP_OPTIONS}")
set_source_files_properties(schedule/direct/highway_kernel.cpp PROPERTIES COMPILE_OPTIONS
                            "${STRIPMLEM_KERNEL_OPTIONS};${STRIPMLEM_HIGHWAY_OPTIONS}")
set_source_files_properties(binned/kernel.cpp PROPERTIES COMPILE_OPTIONS
                            "${STRIPMLEM_HIGHWAY_OPTIONS}")

if(STRIPMLEM_HAS_MPI)
  target_sources(stripmlem_common PRIVATE platform/transport_mpi.cpp)
  target_link_libraries(stripmlem_common PRIVATE MPI::MPI_CXX)
else()
  target_sources(stripmlem_common PRIVATE platform/transport_none.cpp)
endif()
stripmlem_install_library(stripmlem_common)
