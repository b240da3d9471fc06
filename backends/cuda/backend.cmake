# The kernels write every fma out, and bitwise mode allows no others. They never meet a denormal, and
# only the spans use a division or a root, with slack to spare. Kokkos on CUDA gets these too.
set(cuda_math --fmad=false --ftz=true --prec-div=false --prec-sqrt=false)

if(STRIPMLEM_HAS_CUDA)
  stripmlem_backend(cuda/cuda.cu)
  target_link_libraries(${target} PRIVATE CUDA::cudart_static)
  set_target_properties(${target} PROPERTIES CUDA_RUNTIME_LIBRARY None)
  # A spill fails the build when warnings are errors.
  target_compile_options(${target} PRIVATE ${cuda_math} -Wno-deprecated-gpu-targets
                         -Xptxas=--warn-on-spills,--warn-on-local-memory-usage
                         $<$<BOOL:${STRIPMLEM_WERROR}>:--Werror=all-warnings>)
  # nvcc's front end takes most of the time, so it runs once for each of three groups: before sm_70,
  # which has another thread scheduling, before sm_100, and the rest. The PTX of each group's oldest
  # member serves the GPUs that have no code of their own.
  foreach(digits "[1-6]." "[7-9]." "...")
    set(codes ${STRIPMLEM_CUDA_CODES})
    list(FILTER codes INCLUDE REGEX "^${digits}$")
    if(codes)
      list(GET codes 0 oldest)
      string(JOIN ",sm_" codes compute_${oldest} ${codes})
      target_compile_options(${target} PRIVATE "-gencode=arch=compute_${oldest},code=[${codes}]")
    endif()
  endforeach()
  if(STRIPMLEM_CUDA_CODES)
    string(JOIN "0 " codes "" ${STRIPMLEM_CUDA_CODES} "")
    target_compile_definitions(${target} PRIVATE SM_CUDA_CODES="${codes}")
  endif()
  # The host's side is timed too, so it gets the C++ compiler's optimisation, as in every other API.
  string(TOUPPER "${CMAKE_BUILD_TYPE}" type)
  string(REGEX MATCHALL " -(O|march=|mcpu=|mtune=)[^ ,]*" host " ${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${type}}")
  list(TRANSFORM host REPLACE "^ " "-Xcompiler=")
  target_compile_options(${target} PRIVATE ${host})
else()
  stripmlem_absent_backend(CUDA
    "install the CUDA toolkit 12 or 13, put nvcc on PATH and build afresh"
    thread warp warp-noshuffle warp-notexture warp-nocache scanline tuned cells)
endif()
