# shellcheck shell=bash
# Sourced by the other scripts: installs missing packages, and builds into build/.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

build_packages=(g++ cmake make git libbenchmark-dev libcli11-dev libfmt-dev libhwy-dev libpng-dev
  librandom123-dev ocl-icd-opencl-dev opencl-clhpp-headers pocl-opencl-icd libtrilinos-kokkos-dev
  libopenmpi-dev openmpi-bin dpkg-dev file) # CPack needs the last two.
# shellcheck disable=SC2034  # Used by the scripts that source this one.
test_packages=(catch2 libcatch2-dev libboost-context-dev oclgrind python3-matplotlib python3-numpy
  python3-pytest)

# Installs those of the packages that are missing and that this release has. Where it cannot, it
# names them and goes on: CMake then stops at what is essential, and leaves the rest out.
install_packages() {
  if ! command -v apt-get >/dev/null; then
    echo "Install this system's versions of these Debian packages: $*" >&2
    return
  fi
  local package missing=() available=() as_root=()
  for package in "$@"; do
    # Catch2 2 is one package, and Catch2 3 adds this one.
    if [[ $package == libcatch2-dev && -f /usr/include/catch2/catch.hpp ]]; then continue; fi
    if [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed ]]; then
      missing+=("$package")
    fi
  done
  if ((${#missing[@]} == 0)); then return; fi

  echo "Installing with apt-get: ${missing[*]}" >&2
  if ((EUID != 0)); then as_root=(sudo); fi
  if ! "${as_root[@]}" true; then
    echo "That needs root. Ask for: apt-get install ${missing[*]}" >&2
    return
  fi
  "${as_root[@]}" apt-get update -qq >&2 || echo "Going on with the old package lists." >&2
  for package in "${missing[@]}"; do
    if [[ $(LC_ALL=C apt-cache policy "$package") == *"Candidate: "[0-9]* ]]; then
      available+=("$package")
    fi
  done
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${available[@]}" >&2
}

# Builds the given targets. CMAKE_ARGS holds further arguments for CMake.
build() {
  local arguments
  read -ra arguments <<<"${CMAKE_ARGS:-}"
  install_packages "${build_packages[@]}"
  cmake -S "$root" -B "$root/build" "${arguments[@]}" >&2
  cmake --build "$root/build" --parallel "$(nproc)" --target "$@" >&2
}
