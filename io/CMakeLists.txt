stripmlem_sources(stripmlem
  UNTIMED decoder.cpp npy.cpp output_file.cpp phantom_file.cpp scanner_file.cpp simulation_file.cpp source.cpp
        events/event_files.cpp events/column_names.cpp events/event_format.cpp events/event_reader.cpp events/event_text.cpp
        events/raw.cpp events/raw_frame.cpp events/table_columns.cpp
  TIMED table_syntax.cpp text.cpp events/cut.cpp events/event_writer.cpp events/hits.cpp events/raw_layout.cpp events/reading.cpp
       events/records.cpp events/event_checker.cpp)
target_link_libraries(stripmlem PRIVATE PNG::PNG ZLIB::ZLIB ${STRIPMLEM_ICONV})
target_include_directories(stripmlem SYSTEM PRIVATE ${STRIPMLEM_FAST_FLOAT_DIR})
add_subdirectory(images)
