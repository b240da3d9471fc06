if(STRIPMLEM_HAS_SYCL)
  stripmlem_backend(sycl/sycl.cpp sycl/cpu_shape.cpp sycl/queue.cpp)
  separate_arguments(flags UNIX_COMMAND "${STRIPMLEM_SYCL_FLAGS}")
  target_compile_options(${target} PRIVATE ${flags})
  target_link_options(${target} INTERFACE ${flags})
else()
  stripmlem_absent_backend("run scripts/toolchain.sh sycl, for Intel's GPUs"
                           sycl-thread sycl-warp sycl-tuned sycl-cells)
endif()
