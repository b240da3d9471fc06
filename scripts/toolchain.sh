#!/usr/bin/env bash
# Provides the compiler for HIP or SYCL, or says how to, and builds build/hip/bench or
# build/sycl/bench. Further arguments are further targets, such as `tests`. BUILD_DIR names another
# folder to build in.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"

fail() {
  echo "toolchain.sh: $*" >&2
  exit 2
}

# Each of these two sets `options` for CMake.
provide_hip() {
  export PATH=$PATH:${ROCM_PATH:-/opt/rocm}/bin
  command -v hipcc >/dev/null || install_packages hipcc libamdhip64-dev
  command -v hipcc >/dev/null ||
    fail "hipcc is missing; install Debian's hipcc and libamdhip64-dev, or AMD's ROCm, and set ROCM_PATH"
  options=(-DSTRIPMLEM_HIP=ON)
}

provide_sycl() {
  options=(-DSTRIPMLEM_SYCL=ON -DSTRIPMLEM_HIP=OFF -DSTRIPMLEM_CUDA=OFF
    "-DSTRIPMLEM_SYCL_FLAGS=-fsycl -fsycl-device-code-split=per_kernel")
  if command -v icpx >/dev/null; then
    options+=(-DCMAKE_CXX_COMPILER=icpx)
    return
  fi
  local prefix=$root/build/toolchains/sycl
  if [[ $(uname -m) != x86_64 ]] ||
    ! conda_environment "$prefix" dpcpp_impl_linux-64=2025.3 intel-opencl-rt=2025.3 llvm-openmp; then
    fail "SYCL needs Intel's icpx on PATH, from oneAPI, or micromamba or conda on x86-64 to install it"
  fi
  # The programs find the environment's libraries, and its driver beside the system's, by themselves.
  local vendors=$prefix/vendors
  mkdir -p "$vendors"
  find /etc/OpenCL/vendors "$prefix/etc/OpenCL/vendors" -name '*.icd' -exec cp -f {} "$vendors" \; 2>/dev/null || true
  options+=("-DCMAKE_CXX_COMPILER=$prefix/bin/icpx"
    "-DCMAKE_CXX_FLAGS=--gcc-toolchain=/usr --no-default-config -idirafter $prefix/include"
    "-DCMAKE_EXE_LINKER_FLAGS=-Wl,--disable-new-dtags,-rpath,$prefix/lib ${LDFLAGS:-}"
    "-DSTRIPMLEM_OPENCL_VENDORS=$vendors")
}

api=${1:-}
case $api in
  hip | sycl) shift ;;
  *) fail "usage: scripts/toolchain.sh hip|sycl [TARGET...]" ;;
esac
provide_packages build
"provide_$api"
folder=${BUILD_DIR:-$root/build/$api}
configure "$folder" "${options[@]}"
compile "$folder" bench stripmlem_tool "$@"
if "$folder/bench" --list | grep "^$api-tuned .*scripts/toolchain.sh" >/dev/null; then
  fail "CMake did not accept this compiler for $api; see its messages above"
fi
echo "Built bench and stripmlem in ${folder#"$root"/}."
