include(CMakePackageConfigHelpers)

function(stripmlem_install_library target)
  install(TARGETS ${target} EXPORT stripmlem ARCHIVE DESTINATION ${CMAKE_INSTALL_LIBDIR})
endfunction()

# Programs keep finding a Kokkos or an MPI from outside the system's folders.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

set(headers ${CMAKE_INSTALL_INCLUDEDIR}/stripmlem)
foreach(header backend derived error event fiducial image mlem phantom scanner simulate
               platform/buffer platform/host platform/isa platform/ranks
               io/event_files io/event_reader io/event_writer io/image_file io/output_file
               io/phantom_file io/scanner_file io/simulation_file io/table_columns)
  get_filename_component(folder common/${header} DIRECTORY)
  install(FILES common/${header}.hpp DESTINATION ${headers}/${folder})
endforeach()
install(FILES backends/devices.hpp backends/list.hpp DESTINATION ${headers}/backends)
install(FILES reconstruction/reconstruct.hpp DESTINATION ${headers}/reconstruction)
install(DIRECTORY include/ DESTINATION ${headers})
install(FILES README.md CONTRIBUTING.md CITATION.cff LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs results DESTINATION ${CMAKE_INSTALL_DOCDIR})

set(package ${CMAKE_INSTALL_LIBDIR}/cmake/stripmlem)
install(EXPORT stripmlem NAMESPACE stripmlem:: FILE stripmlem-targets.cmake DESTINATION ${package})
configure_file(cmake/stripmlem-config.cmake.in package/stripmlem-config.cmake @ONLY)
write_basic_package_version_file(package/stripmlem-config-version.cmake
                                 COMPATIBILITY AnyNewerVersion)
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
