if(STRIPMLEM_HAS_CUDA)
  stripmlem_backend(cuda/cuda.cu)
  target_link_libraries(${target} PRIVATE CUDA::cudart_static)
  set_target_properties(${target} PROPERTIES CUDA_RUNTIME_LIBRARY None)
  # The kernels write every fma out, and bitwise mode allows no others. They never meet a denormal,
  # and only the spans use a division or a root, with slack to spare. A spill fails the build when
  # warnings are errors.
  target_compile_options(${target} PRIVATE --fmad=false --ftz=true --prec-div=false
                         --prec-sqrt=false -Wno-deprecated-gpu-targets
                         -Xptxas=--warn-on-spills,--warn-on-local-memory-usage
                         $<$<BOOL:${STRIPMLEM_WERROR}>:--Werror=all-warnings>)
else()
  stripmlem_absent_backend(
    "install the CUDA toolkit 12 or 13, put nvcc on PATH and build afresh"
    cuda-thread cuda-warp cuda-warp-noshuffle cuda-warp-notexture cuda-warp-nocache cuda-tuned
    cuda-cells)
endif()
