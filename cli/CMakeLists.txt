add_library(stripmlem_cli STATIC command.cpp flags.cpp last_words.cpp program.cpp progress.cpp terminal.cpp)
target_link_libraries(stripmlem_cli PUBLIC stripmlem fmt::fmt PRIVATE CLI11::CLI11 Threads::Threads)
set_source_files_properties(command.cpp PROPERTIES
                            COMPILE_DEFINITIONS STRIPMLEM_VERSION="${PROJECT_VERSION}"
                            COMPILE_OPTIONS -O1)
