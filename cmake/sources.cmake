# How sources are compiled. Only the kernels, the set-up and the readers gain from full optimisation,
# and the rest builds in under half of the time without it.

# These headers take most of the time of a small file, so they are compiled once.
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/headers.cpp CONTENT "")
add_library(stripmlem_headers OBJECT ${PROJECT_BINARY_DIR}/headers.cpp)
target_link_libraries(stripmlem_headers PRIVATE fmt::fmt OpenMP::OpenMP_CXX)
target_precompile_headers(stripmlem_headers PRIVATE <algorithm> <array> <atomic> <cmath> <filesystem>
  <fstream> <functional> <map> <memory> <mutex> <numeric> <optional> <set> <span> <string> <vector>
  <fmt/format.h>)

# Adds the sources of FAST with the build type's optimisation, and those of PLAIN with little. Each
# list is compiled as one file, so the names in its unnamed namespaces must differ.
function(stripmlem_sources target)
  cmake_parse_arguments(PARSE_ARGV 1 given "" "" "PLAIN;FAST")
  target_link_libraries(${target} PRIVATE fmt::fmt OpenMP::OpenMP_CXX)
  target_compile_options(${target} PRIVATE -fPIC)  # As the headers have it, also in a program.
  foreach(kind PLAIN FAST)
    if(given_${kind})
      list(TRANSFORM given_${kind} PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/ REGEX "^[^/]" OUTPUT_VARIABLE files)
      list(TRANSFORM files REPLACE ".+" "#include \"\\0\"\n")
      string(JOIN "" includes ${files})
      string(TOLOWER ${target}_${kind}.cpp joined)
      file(CONFIGURE OUTPUT ${joined} CONTENT "${includes}" @ONLY)
      stripmlem_source(${target} ${CMAKE_CURRENT_BINARY_DIR}/${joined}
                       $<$<AND:$<STREQUAL:${kind},PLAIN>,$<NOT:$<CONFIG:Debug>>>:-Og>)
    endif()
  endforeach()
  # Clang refuses a header that was compiled with other options than its user.
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    target_precompile_headers(${target} REUSE_FROM stripmlem_headers)
  endif()
endfunction()

# Adds a source that is compiled alone, with options of its own. If those do not suit the compiled
# headers, GCC reads them afresh.
function(stripmlem_source target source)
  target_sources(${target} PRIVATE ${source})
  set_property(SOURCE ${source} TARGET_DIRECTORY ${target} PROPERTY COMPILE_OPTIONS ${ARGN})
endfunction()
