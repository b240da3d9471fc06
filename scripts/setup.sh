# shellcheck shell=bash
# Sourced by the other scripts: provides missing packages, and builds into build/.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
unpacked=$root/build/unpacked
# shellcheck source=scripts/apt.sh
source "$root/scripts/apt.sh"
# shellcheck source=scripts/conda.sh
source "$root/scripts/conda.sh"

# Before version 4.4, as on macOS, bash takes an empty array for an unset variable.
if ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] < 404)); then set +u; fi
jobs=$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
build_folder=${BUILD_DIR:-$root/build}
conda_options=()

core_packages=(g++ cmake make git libbenchmark-dev libcli11-dev libfmt-dev libhwy-dev libpng-dev
  libfast-float-dev nlohmann-json3-dev opencl-clhpp-headers)
build_packages=("${core_packages[@]}" pocl-opencl-icd ocl-icd-libopencl1 libtrilinos-kokkos-dev
  libopenmpi-dev openmpi-bin dpkg-dev file) # CPack needs the last two.
python_packages=(python3-dev python3-pip)
# The last four compile the OpenCL kernels for AMD's and Intel's GPUs, and emulate other CPUs.
test_packages=("${python_packages[@]}" catch2 libcatch2-dev libboost-context-dev oclgrind
  python3-matplotlib python3-numpy python3-pandas python3-pytest python3-threadpoolctl
  libtbb-dev clang-15 rocm-device-libs intel-opencl-icd qemu-user)
conda_test_packages=(catch2 libboost-devel tbb-devel python pip matplotlib-base 'nanobind>=2.5,<3'
  numpy pandas pytest threadpoolctl)
# These work from any folder. MPI, Kokkos and the drivers have their paths built in.
movable_packages=("${core_packages[@]}" "${python_packages[@]}" catch2 libcatch2-dev
  libboost-context-dev)

# Lets the compiler, CMake and Python find what is unpacked under build/.
use_unpacked() {
  if [[ ! -d $unpacked/usr || $PATH == "$unpacked"/* ]]; then return; fi
  local libraries
  libraries=$unpacked/usr/lib/$(uname -m)-linux-gnu:$unpacked/lib/$(uname -m)-linux-gnu
  export PATH=$unpacked/usr/bin:$PATH
  export LD_LIBRARY_PATH=$libraries${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
  export CMAKE_PREFIX_PATH=$unpacked/usr${CMAKE_PREFIX_PATH:+:$CMAKE_PREFIX_PATH}
  export CPLUS_INCLUDE_PATH=$unpacked/usr/include${CPLUS_INCLUDE_PATH:+:$CPLUS_INCLUDE_PATH}
  export PYTHONPATH=$unpacked/usr/lib/python3/dist-packages${PYTHONPATH:+:$PYTHONPATH}
  # With this kind of path, the programs also find their libraries' libraries, in any shell.
  export LDFLAGS="-Wl,--disable-new-dtags,-rpath,$libraries ${LDFLAGS:-}"
}

# Without root: unpacks those of the packages that can move, with what they need and the system lacks.
unpack_packages() {
  local package wanted=() others=() apt=$root/build/apt
  for package in "$@"; do
    if [[ " ${movable_packages[*]} " != *" $package "* ]]; then
      others+=("$package")
    elif [[ ! -e $apt/done/$package ]]; then
      wanted+=("$package")
    fi
  done
  if ((${#wanted[@]} == 0)); then return; fi
  echo "Without root, unpacking into build/unpacked: ${wanted[*]}" >&2
  if ((${#others[@]} > 0)); then echo "These are optional, and need root: ${others[*]}" >&2; fi
  private_apt "$apt" update >&2 || echo "Going on with the package lists that were found." >&2
  local available=()
  for package in "${wanted[@]}"; do
    if private_apt "$apt" install --simulate "$package" &>/dev/null; then available+=("$package"); fi
  done
  if ((${#available[@]} == 0)); then return; fi
  private_apt "$apt" install -y --download-only --no-install-recommends "${available[@]}" >&2
  unpack_debs "$unpacked" "$apt"/cache/archives/*.deb
  link_installed_libraries "$unpacked" "$apt"/cache/archives/*.deb
  mkdir -p "$apt/done"
  (cd "$apt/done" && touch -- "${wanted[@]}")
}

# Runs a command with its output in the file $1, which it shows only if the command fails.
logged() {
  local log=$1 status=0
  shift
  mkdir -p "$(dirname "$log")"
  "$@" >"$log" 2>&1 || status=$?
  if ((status != 0)); then
    cat "$log" >&2
    echo "That failed. Its output is also in ${log#"$root"/}." >&2
  fi
  return "$status"
}

# Whether to try sudo for the program $1. A failed sudo is reported to a cluster's administrators, so
# only their groups get its prompt.
may_use_sudo() {
  [[ -z ${STRIPMLEM_NO_ROOT:-} ]] && command -v sudo >/dev/null &&
    { sudo -n -l "$1" &>/dev/null || [[ " $(id -Gn) " =~ \ (sudo|wheel|admin)\  ]]; }
}

# Installs those of the packages that are missing and that this release has, or else unpacks them.
# Where it can do neither it names them and goes on: CMake then lists what is essential.
install_packages() {
  if ! command -v apt-get >/dev/null; then return; fi
  local package missing=() available=() as_root=()
  for package in "$@"; do
    # Catch2 2 is one package, and Catch2 3 adds this one.
    if [[ $package == libcatch2-dev && -f /usr/include/catch2/catch.hpp ]]; then continue; fi
    if [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed ]]; then
      missing+=("$package")
    fi
  done
  if ((${#missing[@]} == 0)); then return; fi

  if ((EUID != 0)); then
    as_root=(sudo)
    if ! may_use_sudo apt-get || ! { sudo -n -l apt-get &>/dev/null || sudo true; }; then
      unpack_packages "${missing[@]}"
      use_unpacked
      return
    fi
  fi
  echo "Installing with apt-get: ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq >&2 || echo "Going on with the old package lists." >&2
  for package in "${missing[@]}"; do
    if [[ $(LC_ALL=C apt-cache policy "$package") == *"Candidate: "[0-9]* ]]; then
      available+=("$package")
    fi
  done
  logged "$root/build/install.log" "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${available[@]}"
}

# Ubuntu 22.04 has a Highway before 1.0. This unpacks Debian 12's, which runs on its C library.
provide_highway() {
  local version apt=$root/build/apt-debian keys=/usr/share/keyrings/debian-archive-keyring.gpg
  version=$(LC_ALL=C apt-cache policy libhwy-dev 2>/dev/null | sed -n 's/^ *Candidate: \([0-9]\)/\1/p') || return 0
  if [[ $version != 0.* ]]; then return; fi
  if [[ ! -e $apt/done ]]; then
    echo "This system's Highway is $version, so Debian 12's is unpacked into build/unpacked." >&2
    mkdir -p "$apt/debs"
    # Debian's keys come from this system's own archive. Its copy may lack the newest ones.
    if [[ ! -e $keys ]]; then
      (cd "$apt/debs" && apt-get -qq download debian-archive-keyring) >&2 || return 0
      unpack_debs "$apt/keys" "$apt"/debs/debian-archive-keyring*.deb
      keys=$apt/keys$keys
    fi
    echo "deb [signed-by=$keys] ${DEBIAN_MIRROR:-http://deb.debian.org/debian} bookworm main" >"$apt/sources.list"
    # CMake names another remedy if this fails.
    private_apt "$apt" update >&2 || return 0
    (cd "$apt/debs" && private_apt "$apt" download {libhwy-dev,libhwy1}/bookworm) >&2 || return 0
    unpack_debs "$unpacked" "$apt"/debs/libhwy*.deb
    touch "$apt/done"
  fi
  use_unpacked
}

# Sets `python` to $PYTHON or the system's, and puts those of the modules that it lacks into build/,
# from PyPI. Each argument is a requirement whose name is also that of its module.
install_python_modules() {
  local requirement missing=()
  python=${PYTHON:-$(PATH=/usr/bin:$PATH command -v python3)}
  export PYTHONPATH=$root/build/pypi${PYTHONPATH:+:$PYTHONPATH}
  for requirement in "$@"; do
    "$python" -c "import ${requirement%%[<>=]*}" 2>/dev/null || missing+=("$requirement")
  done
  if ((${#missing[@]} == 0)); then return; fi
  echo "Installing from PyPI into build/pypi: ${missing[*]}" >&2
  "$python" -m pip install --quiet --upgrade --target "$root/build/pypi" "${missing[@]}" >&2
}

# For a system without apt and conda: prints the command that provides the packages, and exits.
stop_for_packages() {
  echo "Packages are missing. Run this, and then try again:" >&2
  if [[ -z ${STRIPMLEM_CONDA:-} ]] && command -v dnf >/dev/null && { ((EUID == 0)) || may_use_sudo dnf; }; then
    echo "  sudo dnf install gcc-c++ cmake make cli11-devel fast_float-devel fmt-devel" \
      "google-benchmark-devel highway-devel json-devel libpng-devel opencl-headers"
    echo "On RHEL and Rocky, that needs the repositories EPEL and CRB."
  elif [[ -z ${STRIPMLEM_CONDA:-} ]] && command -v brew >/dev/null; then
    echo "  brew install cmake cli11 fast_float fmt google-benchmark highway libomp libpng nlohmann-json"
  else
    # shellcheck disable=SC2016  # The user's shell expands it.
    echo '  "$SHELL" <(curl -L https://micro.mamba.pm/install.sh)'
    echo "That installs micromamba, which needs no root. A mamba or conda on PATH also serves."
  fi >&2
  exit 2
}

# Provides the packages for $1, which is `build` or `tests`.
provide_packages() {
  local has_apt='' from_apt=("${build_packages[@]}") from_conda=()
  if [[ $1 == tests ]]; then
    from_apt+=("${test_packages[@]}")
    from_conda=("${conda_test_packages[@]}")
  fi
  if command -v apt-get >/dev/null; then has_apt=1; fi
  if [[ -n $has_apt && -z ${STRIPMLEM_CONDA:-} ]]; then
    install_packages "${from_apt[@]}"
    provide_highway
  elif [[ $(uname) == Linux ]] && conda_manager >/dev/null; then
    use_conda "${from_conda[@]}"
  elif [[ -n ${STRIPMLEM_CONDA:-} ]] || ! command -v cmake >/dev/null; then
    stop_for_packages
  else
    is_unprovided=1 # The user may have installed them. CMake will tell.
    if command -v brew >/dev/null; then export OpenMP_ROOT=${OpenMP_ROOT:-$(brew --prefix libomp)}; fi
  fi
}

# Configures the folder $1 with the options that follow and those of CMAKE_ARGS. It shows only what
# is left out, and errors.
configure() {
  local folder=$1 arguments
  shift
  read -ra arguments <<<"${CMAKE_ARGS:-}"
  # CMake keeps what it has found, so it starts afresh if the packages now come from elsewhere.
  if [[ $(cat "$folder/.packages" 2>/dev/null) != "${conda_options[*]:-}" ]]; then
    rm -rf "$folder/CMakeCache.txt" "$folder/CMakeFiles"
    mkdir -p "$folder" && echo "${conda_options[*]:-}" >"$folder/.packages"
  fi
  echo "Looking for compilers and libraries." >&2
  if cmake -S "$root" -B "$folder" -DSTRIPMLEM_QUICK_BUILD=ON "${conda_options[@]}" "$@" "${arguments[@]}" |
    sed -n 's/^-- \(Without \)/\1/p' >&2; then return; fi
  if [[ -n ${is_unprovided:-} ]]; then stop_for_packages; fi
  return 1
}

# Builds targets in the folder $1. In place of a line per file, it says how far it is.
compile() {
  local folder=$1 line shown=0 step='^\[ *([0-9]+)(%|/([0-9]+))\] '
  shift
  echo "Building in ${folder#"$root"/} with $jobs jobs. The first build takes some minutes of CPU time." >&2
  cmake --build "$folder" --parallel "$jobs" --target "$@" | while IFS= read -r line; do
    if [[ ! $line =~ $step ]]; then
      echo "$line"
    elif ((BASH_REMATCH[1] * 100 / ${BASH_REMATCH[3]:-100} >= shown + 20)); then
      shown=$((BASH_REMATCH[1] * 100 / ${BASH_REMATCH[3]:-100}))
      if ((SECONDS > 5)); then echo "  $shown% after $SECONDS s"; fi
    fi
  done >&2
}

# Builds the given targets in build/, or in $BUILD_DIR.
build() {
  configure "$build_folder"
  compile "$build_folder" "$@"
}
