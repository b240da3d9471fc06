# The module also works from the build folder, with PYTHONPATH=build/python.
nanobind_add_module(_core STABLE_ABI NB_SUPPRESS_WARNINGS module.cpp benchmark.cpp)
target_link_libraries(_core PRIVATE stripmlem stripmlem_bench fmt::fmt)
target_compile_definitions(_core PRIVATE STRIPMLEM_VERSION="${PROJECT_VERSION}")
# Its static libraries must not take the place of another module's.
target_link_options(_core PRIVATE $<$<PLATFORM_ID:Linux>:LINKER:--exclude-libs,ALL>)
set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/stripmlem)
file(GLOB_RECURSE files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/stripmlem
     stripmlem/*.py stripmlem/*.pyi stripmlem/*.typed)
foreach(file ${files})
  configure_file(stripmlem/${file} stripmlem/${file} COPYONLY)
endforeach()
configure_file(${PROJECT_SOURCE_DIR}/include/stripmlem/plugin.h stripmlem/include/stripmlem/plugin.h COPYONLY)

if(SKBUILD)
  install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/stripmlem DESTINATION stripmlem/include COMPONENT wheel)
  install(DIRECTORY ${PROJECT_SOURCE_DIR}/examples DESTINATION stripmlem COMPONENT wheel)
  install(TARGETS _core DESTINATION stripmlem COMPONENT wheel)
  install(PROGRAMS $<TARGET_FILE:stripmlem_tool> $<TARGET_FILE:stripmlem-bench> $<TARGET_FILE:stripmlem-check>
          DESTINATION ${SKBUILD_SCRIPTS_DIR} COMPONENT wheel)
  install(DIRECTORY ${PROJECT_SOURCE_DIR}/results/ DESTINATION stripmlem_report/stored COMPONENT wheel
          FILES_MATCHING PATTERN *.json)
  if(STRIPMLEM_LICENCES)
    install(DIRECTORY ${STRIPMLEM_LICENCES}/ DESTINATION ${SKBUILD_METADATA_DIR}/licenses/linked
            COMPONENT wheel)
  endif()
endif()
