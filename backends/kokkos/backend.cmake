if(STRIPMLEM_HAS_KOKKOS)
  stripmlem_backend(kokkos/kokkos.cpp kokkos/session.cpp)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON)  # Kokkos's headers are read once.
  if(STRIPMLEM_TRILINOS_KOKKOS)
    target_include_directories(${target} SYSTEM PRIVATE ${Kokkos_INCLUDE_DIRS})
    target_link_libraries(${target} PRIVATE ${STRIPMLEM_TRILINOS_KOKKOS} ${CMAKE_DL_LIBS})
  else()
    target_link_libraries(${target} PRIVATE Kokkos::kokkos)
  endif()
  # The kernels get the arithmetic of the API beneath, or that of omp-simd's loops.
  if(Kokkos_ENABLE_CUDA AND CMAKE_CXX_COMPILER_ID MATCHES Clang)
    target_compile_options(${target} PRIVATE -fgpu-flush-denormals-to-zero)
  elseif(Kokkos_ENABLE_CUDA)
    target_compile_options(${target} PRIVATE ${cuda_math})
  elseif(Kokkos_ENABLE_HIP)
    target_compile_options(${target} PRIVATE ${hip_math})
  elseif(NOT STRIPMLEM_TRILINOS_KOKKOS)
    target_compile_options(${target} PRIVATE ${STRIPMLEM_LOOP_OPTIONS})
  endif()
else()
  stripmlem_absent_backend(
    "install libtrilinos-kokkos-dev or set Kokkos_ROOT, and build from source with scripts/build.sh"
    kokkos-thread kokkos-warp kokkos-tuned kokkos-cells)
endif()
