add_executable(stripmlem_tool main.cpp compare.cpp image_files.cpp reconstruct.cpp simulate.cpp)
set_target_properties(stripmlem_tool PROPERTIES OUTPUT_NAME stripmlem)
target_link_libraries(stripmlem_tool PRIVATE stripmlem_cli stripmlem_validation)
install(TARGETS stripmlem_tool)
