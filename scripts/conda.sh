# shellcheck shell=bash disable=SC2154,SC2034  # setup.sh sets `root`, and reads `conda_options`.
# Sourced by setup.sh: provides packages from conda-forge, through a program that the user has.

conda_manager() { command -v micromamba || command -v mamba || command -v conda; }

# Adds the given packages to the environment in the folder $1. It fails without a conda_manager.
conda_environment() {
  local prefix=$1 manager verb=install package missing=
  shift
  for package in "$@"; do
    grep -qsxF -- "$package" "$prefix/.packages" || missing="$missing $package"
  done
  if [[ -z $missing ]]; then return; fi
  manager=$(conda_manager) || return 1
  if [[ ! -e $prefix/.packages ]]; then
    verb=create
    rm -rf "$prefix"
  fi
  echo "Installing from conda-forge into ${prefix#"$root"/}:$missing" >&2
  logged "$root/build/install.log" "$manager" "$verb" --yes --prefix "$prefix" --override-channels \
    --channel conda-forge "$@" || return 1
  printf '%s\n' "$@" >>"$prefix/.packages"
}

# Provides environment.yml and the given packages, and sets `conda_options` for CMake to use them.
use_conda() {
  local prefix=$root/build/toolchains/conda packages nvcc newest
  read -ra packages <<<"$(sed -n '/^dependencies:/,$s/^ *- //p' "$root/environment.yml" | tr '\n' ' ')"
  # The machine's own libraries are for another compiler, but its CUDA toolkit is used.
  conda_options=("-DCMAKE_PREFIX_PATH=$prefix" "-DCMAKE_IGNORE_PREFIX_PATH=/;/usr"
    "-DCMAKE_C_COMPILER=$prefix/bin/gcc" "-DCMAKE_CXX_COMPILER=$prefix/bin/g++")
  if nvcc=$(command -v "${CUDACXX:-nvcc}"); then
    # Its headers refuse a GCC that is newer than they know.
    newest=$("$nvcc" --dryrun -c -x cu /dev/null 2>&1 | sed -n 's/^#\$ INCLUDES="-I\([^"]*\)".*/\1/p') || true
    newest=$(sed -n 's/^#if __GNUC__ > \([0-9]*\) *$/\1/p' "${newest:-$(dirname "$nvcc")/../include}/crt/host_config.h" 2>/dev/null | head -n 1) || true
    if [[ -n $newest ]]; then packages+=("gxx_impl_linux-$(uname -m | sed s/x86_//)<$((newest + 1))"); fi
    export CUDACXX=$nvcc CUDAHOSTCXX=$prefix/bin/g++
  fi
  conda_environment "$prefix" "${packages[@]}" "$@"
  export PATH=$prefix/bin:$PATH PYTHON=$prefix/bin/python
  # The programs find their libraries in any shell. A GPU's driver may need a newer C library than
  # the compiler's own.
  export LDFLAGS="-Wl,--disable-new-dtags,-rpath,$prefix/lib,--allow-shlib-undefined ${LDFLAGS:-}"
}
