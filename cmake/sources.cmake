# How sources join a target. In an ordinary build each file is compiled on its own, with the user's
# flags. STRIPMLEM_QUICK_BUILD, which the scripts turn on, takes half the time in three ways:
# precompiled headers, unity builds, and -Og where the speed does not matter.

# A program whose code is all in a library still needs a source.
set(STRIPMLEM_EMPTY_SOURCE ${PROJECT_BINARY_DIR}/empty.cpp)
file(CONFIGURE OUTPUT ${STRIPMLEM_EMPTY_SOURCE} CONTENT "")

set(STRIPMLEM_UNTIMED_OPTIONS "")
if(STRIPMLEM_QUICK_BUILD)
  set(STRIPMLEM_UNTIMED_OPTIONS $<$<NOT:$<CONFIG:Debug>>:-Og>)
endif()

# A compiler refuses a header that was precompiled with other options than its user has. Clang minds
# all of them, and GCC the level of optimisation.
if(STRIPMLEM_QUICK_BUILD AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  foreach(headers stripmlem_TIMED_headers stripmlem_UNTIMED_headers)
    add_library(${headers} OBJECT ${STRIPMLEM_EMPTY_SOURCE})
    target_link_libraries(${headers} PRIVATE fmt::fmt OpenMP::OpenMP_CXX)
    target_precompile_headers(${headers} PRIVATE <algorithm> <array> <atomic> <cmath> <filesystem>
      <fstream> <functional> <map> <memory> <mutex> <numeric> <optional> <set> <span> <string> <vector>
      <fmt/format.h>)
  endforeach()
  target_compile_options(stripmlem_UNTIMED_headers PRIVATE ${STRIPMLEM_UNTIMED_OPTIONS})
endif()

# `kind` is TIMED or UNTIMED.
function(stripmlem_use_quick_build target kind)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  if(TARGET stripmlem_${kind}_headers)
    target_compile_options(${target} PRIVATE -fPIC)  # As the headers have it, also in a program.
    target_precompile_headers(${target} REUSE_FROM stripmlem_${kind}_headers)
  endif()
endfunction()

# stripmlem_sources(target [TIMED source...] [UNTIMED source...])
#
# TIMED sources always have the flags that the results record. They are all that runs in a back end's
# set-up or iteration, and the loops over events and pixels of the readers and the models. UNTIMED
# sources get -Og in a quick build. Each list is then one unit, so the names in its unnamed namespaces
# must differ.
function(stripmlem_sources target)
  cmake_parse_arguments(PARSE_ARGV 1 given "" "" "TIMED;UNTIMED")
  target_link_libraries(${target} PRIVATE fmt::fmt OpenMP::OpenMP_CXX)
  if(NOT STRIPMLEM_QUICK_BUILD)
    target_sources(${target} PRIVATE ${given_TIMED} ${given_UNTIMED})
    return()
  endif()

  get_filename_component(unit ${CMAKE_CURRENT_SOURCE_DIR} NAME)
  stripmlem_use_quick_build(${target} TIMED)
  if(given_TIMED)
    target_sources(${target} PRIVATE ${given_TIMED})
    set_property(SOURCE ${given_TIMED} TARGET_DIRECTORY ${target} PROPERTY UNITY_GROUP ${unit})
  endif()
  if(given_UNTIMED)
    # A unit has its target's options, so these sources need a target of their own.
    set(untimed ${target}_${unit}_untimed)
    add_library(${untimed} OBJECT ${given_UNTIMED})
    foreach(property INCLUDE_DIRECTORIES COMPILE_DEFINITIONS)
      set_property(TARGET ${untimed} PROPERTY ${property} $<TARGET_PROPERTY:${target},${property}>)
    endforeach()
    target_link_libraries(${untimed} PRIVATE fmt::fmt OpenMP::OpenMP_CXX)
    target_compile_options(${untimed} PRIVATE ${STRIPMLEM_UNTIMED_OPTIONS})
    stripmlem_use_quick_build(${untimed} UNTIMED)
    set_property(SOURCE ${given_UNTIMED} PROPERTY UNITY_GROUP ${unit})
    target_sources(${target} PRIVATE $<TARGET_OBJECTS:${untimed}>)
  endif()
endfunction()

# Adds a source that is always compiled alone, with options of its own, which the precompiled headers
# may not suit.
function(stripmlem_source target source)
  target_sources(${target} PRIVATE ${source})
  set_property(SOURCE ${source} TARGET_DIRECTORY ${target} PROPERTY COMPILE_OPTIONS ${ARGN})
  set_property(SOURCE ${source} TARGET_DIRECTORY ${target} PROPERTY SKIP_PRECOMPILE_HEADERS ON)
endfunction()
