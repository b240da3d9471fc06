add_library(stripmlem_cli STATIC)
stripmlem_sources(stripmlem_cli UNTIMED flags.cpp signals.cpp progress.cpp terminal.cpp)
target_link_libraries(stripmlem_cli PUBLIC stripmlem PRIVATE CLI11::CLI11 Threads::Threads)
# Python's module links this library too, and cannot hold this file's hook before all constructors.
stripmlem_source(stripmlem_cli program.cpp ${STRIPMLEM_UNTIMED_OPTIONS})
stripmlem_source(stripmlem_cli command.cpp ${STRIPMLEM_UNTIMED_OPTIONS} -DSTRIPMLEM_VERSION="${PROJECT_VERSION}")

add_executable(stripmlem_tool ${STRIPMLEM_EMPTY_SOURCE})
stripmlem_sources(stripmlem_tool UNTIMED stripmlem/main.cpp stripmlem/compare.cpp
                  stripmlem/image_files.cpp stripmlem/reconstruct.cpp stripmlem/simulate.cpp)
set_target_properties(stripmlem_tool PROPERTIES OUTPUT_NAME stripmlem)
target_link_libraries(stripmlem_tool PRIVATE stripmlem_cli stripmlem_validation)
install(TARGETS stripmlem_tool)
