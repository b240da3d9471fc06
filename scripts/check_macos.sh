#!/usr/bin/env bash
# Compiles the library and both programs for macOS on Apple silicon, with Zig's copy of Clang and of
# Apple's headers. Nothing is linked or run.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"

install_packages libomp-dev
install_python_modules ziglang==0.15.2
# The libraries' headers, without Linux's own beside them.
headers=$root/build/macos/include
mkdir -p "$headers"
ln -sfn /usr/include/{benchmark,CL,CLI,fmt,hwy,nlohmann,fast_float,png.h,pngconf.h,pnglibconf.h} "$headers"
ln -sfn /usr/include/CL "$headers/OpenCL" # Apple's name for them.
ln -sf "$(find /usr/lib/llvm-*/lib/clang -name omp.h | head -n 1)" "$headers"

cd "$root"
export ZIG_GLOBAL_CACHE_DIR=$root/build/macos/cache ZIG_LOCAL_CACHE_DIR=$root/build/macos/cache
# Most of the time goes into the headers, so each folder's sources are joined. A program's main file
# stays alone, and so does a Highway kernel, which includes itself once per instruction set.
units=build/macos/units
rm -rf "$units" && mkdir "$units"
find backends bench cli common io reconstruction validation/*.cpp -name '*.cpp' \
  -not -path 'backends/hip/*' -not -path 'backends/kokkos/*' -not -path 'backends/sycl/*' \
  -not -name transport_mpi.cpp | sort | while read -r source; do
  unit=$(dirname "$source")
  if grep -qE 'foreach_target|^int main' "$source"; then unit=$source; fi
  echo "#include \"$source\"" >>"$units/${unit//\//-}.cpp"
done
# shellcheck disable=SC2154  # install_python_modules sets it.
printf '%s\0' "$units"/*.cpp |
  xargs -0 -P "$(nproc)" -I '{}' "$python" -m ziglang c++ -target aarch64-macos -std=c++20 -w -O0 -g0 \
    -Xclang -fopenmp -fno-sanitize=undefined -I. -Iinclude -isystem "$headers" -DSTRIPMLEM_VERSION='"0"' \
    -c '{}' -o "$root/build/macos/last.o"
echo "The sources compile for macOS."
