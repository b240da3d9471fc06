include(CMakePackageConfigHelpers)

function(stripmlem_install_library target)
  install(TARGETS ${target} EXPORT stripmlem ARCHIVE DESTINATION ${CMAKE_INSTALL_LIBDIR})
endfunction()

# Programs keep finding a Kokkos or an MPI from outside the system's folders.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

set(headers ${CMAKE_INSTALL_INCLUDEDIR}/stripmlem)
# What <stripmlem.hpp> includes.
foreach(header common/attenuation common/backend common/event common/image common/iteration common/phantom common/ranks
               common/scanner common/simulate common/errors/error common/platform/buffer
               common/platform/isa common/platform/machine backends/devices backends/list
               io/output_file io/phantom_file io/scanner_file io/simulation_file io/images/image_file
               io/events/cut io/events/event_files io/events/event_reader io/events/event_writer
               io/events/table_columns reconstruction/reconstruct
               reconstruction/models/derived reconstruction/models/fiducial
               reconstruction/models/options)
  get_filename_component(folder ${header} DIRECTORY)
  install(FILES ${header}.hpp DESTINATION ${headers}/${folder})
endforeach()
install(FILES include/stripmlem.hpp include/stripmlem/plugin.h DESTINATION ${headers})
install(FILES README.md CHANGELOG.md CONTRIBUTING.md CITATION.cff LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs examples results DESTINATION ${CMAKE_INSTALL_DOCDIR})

set(package ${CMAKE_INSTALL_LIBDIR}/cmake/stripmlem)
install(EXPORT stripmlem NAMESPACE stripmlem:: FILE stripmlem-targets.cmake DESTINATION ${package})
configure_file(cmake/stripmlem-config.cmake.in package/stripmlem-config.cmake @ONLY)
write_basic_package_version_file(package/stripmlem-config-version.cmake
                                 COMPATIBILITY SameMajorVersion)
install(DIRECTORY ${PROJECT_BINARY_DIR}/package/ DESTINATION ${package})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The StripMLEM project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libfmt-dev, libhwy-dev, libpng-dev")
if(STRIPMLEM_HAS_OPENCL)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "pocl-opencl-icd | opencl-icd")
endif()
include(CPack)
