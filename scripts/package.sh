#!/usr/bin/env bash
# Writes the portable tarballs and wheels to dist/. It runs on Debian 12 for x86-64.
#
# --quick writes only the tarball for x86-64, from the installed CUDA toolkit and with line numbers
# for the profiler. CUDAARCHS then names its GPUs, and Kokkos_ROOT a static Kokkos to include.
#
# CUDACXX names the nvcc to use, PYTHON the one interpreter to make a wheel for, and DEBIAN_MIRROR
# where Debian 11 is.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"
# shellcheck source=scripts/portable.sh
source "$root/scripts/portable.sh"

version=$(sed -n 's/^project(stripmlem VERSION \([0-9.]*\).*/\1/p' "$root/CMakeLists.txt")
toolchains=$root/build/toolchains
lacking=()
quick=${1:-}

fail() {
  echo "package.sh: $*" >&2
  exit 2
}

is_cuda_12() { [[ -n $1 && $("$1" --version) == *"release 12."* ]]; }

# Toolkit 12 serves older cards and drivers than 13 does. This adds to `options`.
choose_cuda() {
  local nvcc=${CUDACXX:-$(command -v nvcc || true)} toolkit name codes=() licence=
  if [[ -z ${CUDACXX:-}$quick ]] && ! is_cuda_12 "$nvcc" &&
    conda_environment "$toolchains/cuda" cuda-nvcc-impl=12.9 cuda-cudart-static=12.9; then
    nvcc=$toolchains/cuda/bin/nvcc
  fi
  if [[ -z $nvcc ]]; then
    lacking+=("CUDA, since there is no nvcc, and no micromamba or conda to install it")
    options+=(-DSTRIPMLEM_CUDA=OFF)
    return
  fi
  is_cuda_12 "$nvcc" ||
    lacking+=("support for drivers before 580, since toolkit 12 was not found; set CUDACXX, or install micromamba")
  for name in 60 70 75 80 86 89 90 100 120; do
    if "$nvcc" --list-gpu-code | grep -x "sm_$name" >/dev/null; then
      codes+=("$name-real")
    elif [[ -z $quick ]]; then
      lacking+=("code for sm_$name, which this toolkit does not know")
    fi
  done
  codes+=("${codes[-1]%-real}-virtual")
  toolkit=$(dirname "$(dirname "$(realpath "$nvcc")")")
  options+=(-DSTRIPMLEM_CUDA=ON "-DCMAKE_CUDA_COMPILER=$nvcc" "-DCUDAToolkit_ROOT=$toolkit")
  if [[ -z $quick || -z ${CUDAARCHS:-} ]]; then CUDAARCHS=$(IFS=';' && echo "${codes[*]}"); fi
  export CUDAARCHS

  # NVIDIA's installer, its Debian packages, its wheels and conda each have their own place for this.
  for name in /usr/share/doc/cuda-cudart*/copyright "$toolkit"/EULA.txt \
    "$toolkit"/{*,../..}/nvidia_cuda_runtime*/licenses/License.txt \
    "$(sed -n 's/.*"extracted_package_dir": "\(.*\)".*/\1/p' "$toolkit"/conda-meta/cuda-cudart-static-*.json 2>/dev/null)"/info/licenses/LICENSE; do
    if [[ -f $name ]]; then licence=$name; fi
  done
  [[ -n $licence ]] || fail "the CUDA toolkit's licence was not found beside $nvcc"
  cp "$licence" "$work/licences/cuda-runtime.txt"
}

# Prints the first interpreter of one of the given versions that has its headers.
find_python() {
  local wanted candidate
  for wanted in "$@"; do
    for candidate in "/usr/bin/python$wanted" "python$wanted" "${PYENV_ROOT:-$HOME/.pyenv}/versions/$wanted".*/bin/python; do
      if "$candidate" -c 'import os, sys, sysconfig
assert os.path.exists(sysconfig.get_path("include") + "/Python.h") and not sysconfig.get_config_var("Py_GIL_DISABLED")
print(sys.executable)' 2>/dev/null; then return; fi
    done
  done
  return 1
}

# Sets `pythons`. The wheel of 3.12 or later has the stable ABI, and serves all of those.
choose_pythons() {
  local found
  if [[ -n ${PYTHON:-} ]]; then
    pythons=("$PYTHON")
    return
  fi
  pythons=(/usr/bin/python3)
  if found=$(find_python 3.10); then pythons+=("$found"); else lacking+=("a wheel for Python 3.10, which was not found"); fi
  if found=$(find_python 3.12 3.13 3.14); then
    pythons+=("$found")
  elif conda_environment "$toolchains/python" python=3.12; then
    pythons+=("$toolchains/python/bin/python")
  else
    lacking+=("a wheel for Python 3.12 and later, since none was found, and no micromamba or conda")
  fi
}

build_wheel() {
  local interpreter=$1 tools option definitions=()
  tools=$work/tools-$("$interpreter" -c 'import sys; print(sys.version_info.minor)')
  "$python" -m pip --python "$interpreter" install --quiet --upgrade --target "$tools" \
    scikit-build-core 'nanobind>=2.5,<3'
  cp "$(find "$tools"/nanobind-*-info -name LICENSE | head -n 1)" "$work/licences/nanobind.txt"
  for option in "${options[@]}"; do definitions+=(-C "cmake.define.${option#-D}"); done
  # The objects stay, so that only the module is compiled for each further Python.
  rm -rf "$work/wheel" "$objects/CMakeCache.txt"
  mkdir -p "$work/wheel"
  PYTHONPATH=$tools CMAKE_BUILD_PARALLEL_LEVEL=$(nproc) "$python" "$root/build/pypi/pip" --python "$interpreter" \
    wheel --no-deps --no-build-isolation --wheel-dir "$work/wheel" -C "build-dir=$objects" \
    "${definitions[@]}" "$root"
  # This refuses any symbol that glibc 2.28 lacks, in the programs too.
  mkdir -p "$work/bundle"
  cp -L "$sysroot/usr/lib/$triple/libgomp.so.1" "$work/bundle"
  LD_LIBRARY_PATH=$work/bundle${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH} PATH=$root/build/pypi/bin:$PATH \
    "$python" -m auditwheel repair --plat manylinux_2_28_x86_64 --only-plat \
    --wheel-dir "$root/dist" "$work"/wheel/*.whl
}

[[ $(uname -m) == x86_64 && $(getconf GNU_LIBC_VERSION) == "glibc 2.36" ]] ||
  fail "it needs Debian 12 on x86-64, whose compiler runtimes it links in"
[[ $# -le 1 && ${quick:---quick} == --quick ]] || fail "its only argument is --quick"
install_packages "${core_packages[@]}" dpkg-dev xz-utils
mkdir -p "$root/dist"
trap 'for line in "${lacking[@]}"; do echo "The packages lack $line." >&2; done' EXIT
choose_machine x86_64
prepare
choose_cuda

if [[ -n $quick ]]; then
  objects=$work/quick-objects
  options+=(-DCMAKE_CUDA_FLAGS=-lineinfo)
  if [[ -n ${Kokkos_ROOT:-} ]]; then
    options+=(-DSTRIPMLEM_KOKKOS=ON "-DKokkos_ROOT=$Kokkos_ROOT")
    echo "Kokkos is under Apache-2.0 with the LLVM exception." >"$work/licences/kokkos.txt"
  fi
  rm -f "$objects/CMakeCache.txt"
  build_programs
  build_tarball
  ls -l "$root/dist"
  exit
fi

install_packages "${python_packages[@]}" g++-aarch64-linux-gnu
# The build tools go into build/pypi even if the system has them, since it may have old ones.
PYTHON='' install_python_modules pip
export PYTHONPATH=$root/build/pypi
"$python" -m pip install --quiet --upgrade --target "$root/build/pypi" pip auditwheel patchelf

choose_pythons
for interpreter in "${pythons[@]}"; do build_wheel "$interpreter"; done
build_tarball

if command -v aarch64-linux-gnu-g++ >/dev/null; then
  choose_machine aarch64
  prepare
  build_programs
  build_tarball
else
  lacking+=("the tarball for AArch64, since g++-aarch64-linux-gnu is not installed")
fi

ls -l "$root/dist"
