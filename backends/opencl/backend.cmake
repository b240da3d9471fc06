if(STRIPMLEM_HAS_OPENCL)
  file(GLOB kernels CONFIGURE_DEPENDS opencl/*.cl ${PROJECT_SOURCE_DIR}/common/kernel/*.h)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${kernels})
  set(embedded "")
  foreach(kernel ${kernels})
    file(READ ${kernel} text)
    get_filename_component(name ${kernel} NAME)
    string(APPEND embedded "{\"${name}\", R\"kernel(${text})kernel\"},\n")
  endforeach()
  configure_file(opencl/sources.cpp.in opencl_sources.cpp @ONLY)

  stripmlem_backend(opencl/opencl.cpp opencl/cpu_shape.cpp opencl/loader.cpp opencl/runtime.cpp
                    ${CMAKE_CURRENT_BINARY_DIR}/opencl_sources.cpp)
  target_link_libraries(${target} PRIVATE ${CMAKE_DL_LIBS})
  target_include_directories(${target} SYSTEM PRIVATE ${STRIPMLEM_OPENCL_HPP_DIR})
else()
  stripmlem_absent_backend("install opencl-clhpp-headers and build afresh"
                           opencl-thread opencl-warp opencl-tuned)
endif()
