// OpenCL's C++ header, with its calls led to an ICD loader that is opened at run time. So the
// programs start on a machine that has none. A call that is missing from the list below fails to
// link.
#pragma once

#define CL_HPP_ENABLE_EXCEPTIONS
#define CL_HPP_MINIMUM_OPENCL_VERSION 120
#define CL_HPP_TARGET_OPENCL_VERSION 120
#define CL_TARGET_OPENCL_VERSION 120
#define CL_USE_DEPRECATED_OPENCL_1_2_APIS
#include <CL/opencl.h>

#include <algorithm>
#include <cstddef>

namespace stripmlem::opencl {

/// Prepares the process for the drivers, once, and opens the loader. Throws Unavailable, with the
/// remedy, if there is none, or if the drivers cannot work here.
void open_loader();

/// Throws std::runtime_error if the loader lacks the function.
void* find_function(const char* name);

/// Why PoCL may have found no device, or "".
const char* cache_trouble();

template <std::size_t Size>
struct Name {
  char text[Size]{};
  constexpr Name(const char (&name)[Size]) { std::copy_n(name, Size, text); }
};

template <Name name, class Signature>
struct Deferred;

template <Name name, class Result, class... Arguments>
struct Deferred<name, Result(Arguments...)> {
  static Result call(Arguments... arguments) {
    static const auto function =
        reinterpret_cast<Result (*)(Arguments...)>(find_function(name.text));
    return function(arguments...);
  }
};

}  // namespace stripmlem::opencl

// The header writes ::clName, so this starts with a namespace that is in the global one.
#define SM_DEFERRED(name) stripmlem::opencl::Deferred<#name, decltype(::name)>::call
#define clBuildProgram SM_DEFERRED(clBuildProgram)
#define clCreateBuffer SM_DEFERRED(clCreateBuffer)
#define clCreateCommandQueue SM_DEFERRED(clCreateCommandQueue)
#define clCreateContext SM_DEFERRED(clCreateContext)
#define clCreateImage SM_DEFERRED(clCreateImage)
#define clCreateKernel SM_DEFERRED(clCreateKernel)
#define clCreateProgramWithSource SM_DEFERRED(clCreateProgramWithSource)
#define clEnqueueFillBuffer SM_DEFERRED(clEnqueueFillBuffer)
#define clEnqueueMapBuffer SM_DEFERRED(clEnqueueMapBuffer)
#define clEnqueueNDRangeKernel SM_DEFERRED(clEnqueueNDRangeKernel)
#define clEnqueueReadBuffer SM_DEFERRED(clEnqueueReadBuffer)
#define clEnqueueUnmapMemObject SM_DEFERRED(clEnqueueUnmapMemObject)
#define clEnqueueWriteBuffer SM_DEFERRED(clEnqueueWriteBuffer)
#define clEnqueueWriteImage SM_DEFERRED(clEnqueueWriteImage)
#define clFinish SM_DEFERRED(clFinish)
#define clGetDeviceIDs SM_DEFERRED(clGetDeviceIDs)
#define clGetDeviceInfo SM_DEFERRED(clGetDeviceInfo)
#define clGetEventProfilingInfo SM_DEFERRED(clGetEventProfilingInfo)
#define clGetKernelWorkGroupInfo SM_DEFERRED(clGetKernelWorkGroupInfo)
#define clGetMemObjectInfo SM_DEFERRED(clGetMemObjectInfo)
#define clGetPlatformIDs SM_DEFERRED(clGetPlatformIDs)
#define clGetPlatformInfo SM_DEFERRED(clGetPlatformInfo)
#define clGetProgramBuildInfo SM_DEFERRED(clGetProgramBuildInfo)
#define clGetProgramInfo SM_DEFERRED(clGetProgramInfo)
#define clGetSupportedImageFormats SM_DEFERRED(clGetSupportedImageFormats)
#define clReleaseCommandQueue SM_DEFERRED(clReleaseCommandQueue)
#define clReleaseContext SM_DEFERRED(clReleaseContext)
#define clReleaseDevice SM_DEFERRED(clReleaseDevice)
#define clReleaseEvent SM_DEFERRED(clReleaseEvent)
#define clReleaseKernel SM_DEFERRED(clReleaseKernel)
#define clReleaseMemObject SM_DEFERRED(clReleaseMemObject)
#define clReleaseProgram SM_DEFERRED(clReleaseProgram)
#define clRetainCommandQueue SM_DEFERRED(clRetainCommandQueue)
#define clRetainContext SM_DEFERRED(clRetainContext)
#define clRetainDevice SM_DEFERRED(clRetainDevice)
#define clRetainEvent SM_DEFERRED(clRetainEvent)
#define clRetainKernel SM_DEFERRED(clRetainKernel)
#define clRetainMemObject SM_DEFERRED(clRetainMemObject)
#define clRetainProgram SM_DEFERRED(clRetainProgram)
#define clSetKernelArg SM_DEFERRED(clSetKernelArg)

#include <CL/opencl.hpp>
