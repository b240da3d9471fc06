#!/usr/bin/env bash
# Compiles and links the programs for macOS 13.3 on Apple silicon, with Zig's copy of Clang and of
# Apple's headers, and conda-forge's libraries. Nothing is run.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"

folder=$root/build/macos prefix=$root/build/toolchains/macos
install_packages "${core_packages[@]}" llvm python3-pip
install_python_modules ziglang==0.15.2
CONDA_SUBDIR=osx-arm64 CONDA_OVERRIDE_OSX=13.3 conda_environment "$prefix" fmt libiconv libpng llvm-openmp zlib

# The other libraries' headers are the system's, without Linux's own beside them. The symbols of
# Highway and Google Benchmark are left open, and are the only ones that may be.
mkdir -p "$folder"
ln -sfn /usr/include/{benchmark,CL,CLI,fast_float,hwy,nlohmann} "$prefix/include"
for library in benchmark CLI11 hwy nlohmann_json; do
  mkdir -p "$prefix/lib/cmake/$library"
  echo "add_library($library::$library INTERFACE IMPORTED)" >"$prefix/lib/cmake/$library/${library}Config.cmake"
  echo 'set(PACKAGE_VERSION_COMPATIBLE ON)' >"$prefix/lib/cmake/$library/${library}ConfigVersion.cmake"
done
ln -sfn /usr/include/CL "$prefix/include/OpenCL" # Apple's name for them.
# Without the macro, Zig hides which releases of macOS have a function of the C++ library.
for tool in cc c++ ar ranlib; do
  flags=
  if [[ $tool == c* ]]; then
    flags="-target aarch64-macos.13.3 -D_LIBCPP_HAS_VENDOR_AVAILABILITY_ANNOTATIONS=1 -w -fno-sanitize=undefined -g0"
  fi
  # shellcheck disable=SC2154  # install_python_modules sets `python`.
  printf '#!/bin/sh\nexec "%s" -m ziglang %s "$@" %s\n' "$python" "$tool" "$flags" >"$folder/$tool"
  chmod +x "$folder/$tool"
done

# CMake asks this program for the version of macOS.
mkdir -p "$folder/bin"
printf '#!/bin/sh\necho 13.3\n' >"$folder/bin/sw_vers"
chmod +x "$folder/bin/sw_vers"
export PATH=$PATH:$folder/bin ZIG_GLOBAL_CACHE_DIR=$folder/cache ZIG_LOCAL_CACHE_DIR=$folder/cache
CMAKE_ARGS='' configure "$folder" -DCMAKE_SYSTEM_NAME=Darwin -DCMAKE_SYSTEM_VERSION=22.4 -DCMAKE_SYSTEM_PROCESSOR=arm64 \
  "-DCMAKE_C_COMPILER=$folder/cc" "-DCMAKE_CXX_COMPILER=$folder/c++" "-DCMAKE_AR=$folder/ar" \
  "-DCMAKE_RANLIB=$folder/ranlib" -DCMAKE_INSTALL_NAME_TOOL=true -DCMAKE_CXX_FLAGS_RELEASE=-O0 \
  "-DCMAKE_FIND_ROOT_PATH=$prefix" -DCMAKE_FIND_ROOT_PATH_MODE_{LIBRARY,INCLUDE}=ONLY \
  "-DCMAKE_PREFIX_PATH=$prefix" "-DOpenMP_CXX_FLAGS=-Xclang -fopenmp" -DOpenMP_CXX_LIB_NAMES=omp \
  "-DOpenMP_omp_LIBRARY=$prefix/lib/libomp.dylib" "-DCMAKE_CXX_FLAGS=-isystem $prefix/include" \
  -DCMAKE_{EXE,SHARED}_LINKER_FLAGS=-Wl,-undefined,dynamic_lookup \
  -DSTRIPMLEM_{CUDA,HIP,SYCL,KOKKOS,MPI,TESTS}=OFF
compile "$folder" bench stripmlem_tool stripmlem-check
symbols=$(llvm-nm -m --demangle "$folder"/{bench,stripmlem,stripmlem-check})
if grep 'dynamically looked up' <<<"$symbols" | grep -vE 'hwy::|benchmark::'; then
  echo "macOS lacks the symbols above." >&2
  exit 1
fi
echo "The programs compile and link for macOS."
