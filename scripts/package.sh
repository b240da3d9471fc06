#!/usr/bin/env bash
# Writes the portable tarball and wheel to dist/. It runs on Debian 12 for x86-64, with nvcc on PATH.
#
# The code is compiled here as usual, but linked against Debian 11's C library, with every other
# library static. PYTHON chooses the wheel's interpreter, and DEBIAN_MIRROR where Debian 11 is.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"

work=$root/build/package-work
sysroot=$work/sysroot
prefix=$work/prefix
arch=x86_64-linux-gnu

fail() {
  echo "package.sh: $*" >&2
  exit 2
}

# Debian 11's C library and OpenMP runtime, and this release's sources of three libraries.
fetch() {
  local own mirror
  private_apt "$work/apt-own" update
  # shellcheck disable=SC2016  # apt expands this.
  own=$(private_apt "$work/apt-own" indextargets --format '$(REPO_URI)' 'Codename: bookworm' | sed -n 1p)
  mirror=${DEBIAN_MIRROR:-$own}
  mkdir -p "$work/apt" "$work/downloads"
  printf '%s\n' "deb $mirror bullseye main" "deb-src $own bookworm main" >"$work/apt/sources.list"
  private_apt "$work/apt" update --error-on=any ||
    fail "Debian 11 is not at $mirror; set DEBIAN_MIRROR to a mirror of Debian's archive"
  (
    cd "$work/downloads"
    private_apt "$work/apt" download {libc6,libc6-dev,libgomp1,libgcc-10-dev,gcc-10-base}/bullseye
    private_apt "$work/apt" source --download-only highway fmtlib benchmark
  )
  unpack_debs "$sysroot" "$work"/downloads/*.deb
}

# Builds a static library from its source package. The other arguments go to CMake.
build_library() {
  local name=$1
  shift
  rm -rf "$work/source/$name"
  mkdir -p "$work/source"
  dpkg-source --no-check --no-copy -x "$work/downloads/$name"_*.dsc "$work/source/$name" >/dev/null
  cmake -S "$work/source/$name" -B "$work/source/$name/objects" -DCMAKE_BUILD_TYPE=Release \
    -DBUILD_SHARED_LIBS=OFF -DBUILD_TESTING=OFF -DCMAKE_POSITION_INDEPENDENT_CODE=ON \
    -DCMAKE_INSTALL_PREFIX="$prefix" -DCMAKE_INSTALL_LIBDIR=lib "$@" >/dev/null
  cmake --build "$work/source/$name/objects" --parallel "$(nproc)" --target install >/dev/null
}

collect_licences() {
  local name toolkit eula=
  mkdir -p "$work/licences"
  for name in highway fmtlib benchmark; do
    cp "$work/source/$name/debian/copyright" "$work/licences/$name.txt"
  done
  for name in libcli11-dev librandom123-dev libpng-dev zlib1g-dev opencl-clhpp-headers gcc-12-base; do
    cp "/usr/share/doc/$name/copyright" "$work/licences/$name.txt" 2>/dev/null ||
      cp "$unpacked/usr/share/doc/$name/copyright" "$work/licences/$name.txt"
  done
  for name in gcc-10-base libc6; do
    cp "$sysroot/usr/share/doc/$name/copyright" "$work/licences/$name.txt"
  done
  cp /usr/share/common-licenses/{Apache-2.0,GPL-3,LGPL-2.1} "$work/licences"
  cp "$(find "$root"/build/pypi/nanobind-*-info -name LICENSE)" "$work/licences/nanobind.txt"
  # NVIDIA's installer, its Debian packages and its wheels each have their own place for this.
  toolkit=$(dirname "$(realpath "$(command -v nvcc)")")/..
  for name in "$toolkit"/EULA.txt /usr/share/doc/cuda-cudart*/copyright \
    "$toolkit"/{*,../..}/nvidia_cuda_runtime*/licenses/License.txt; do
    if [[ -f $name ]]; then eula=$name; fi
  done
  [[ -n $eula ]] || fail "the CUDA toolkit's licence was not found beside nvcc"
  cp "$eula" "$work/licences/cuda-runtime.txt"
}

build_wheel() {
  local old_gcc=$sysroot/usr/lib/gcc/$arch/10 link
  # Programs take OpenMP's runtime statically. A module cannot, so auditwheel bundles it there.
  mkdir -p "$work/static" "$work/shared"
  ln -sf "$old_gcc"/{libgomp.a,libgcc_eh.a} "$work/static"
  ln -sf "$old_gcc/libgcc_eh.a" "$work/shared"
  ln -sf "$sysroot/usr/lib/$arch/libgomp.so.1" "$work/shared/libgomp.so"
  gcc -O2 -fPIC -c "$root/cmake/old_glibc.c" -o "$work/old_glibc.o"
  link="--sysroot=$sysroot -B$sysroot/usr/lib/$arch -L$sysroot/usr/lib/$arch -static-libstdc++"
  link+=" -static-libgcc $work/old_glibc.o -Wl,--wrap=exp,--wrap=log,--wrap=log2,--wrap=pow"
  link+=" -Wl,-rpath-link,$sysroot/lib/$arch"
  cat >"$work/portable.cmake" <<END
# This applies after the project's checks, which have to link against this machine's libraries.
set(CMAKE_EXE_LINKER_FLAGS "-L$work/static $link")
set(CMAKE_MODULE_LINKER_FLAGS "-L$work/shared $link")
set(CMAKE_CXX_STANDARD_LIBRARIES "-lpthread -ldl -lrt")
set(CMAKE_SKIP_RPATH ON)
set_target_properties(OpenMP::OpenMP_CXX PROPERTIES INTERFACE_LINK_LIBRARIES -lgomp)
END
  rm -rf "$work/wheel"
  CMAKE_BUILD_PARALLEL_LEVEL=$(nproc) "$python" -m pip wheel --no-deps --no-build-isolation \
    --wheel-dir "$work/wheel" -C "build-dir=$work/objects" -C "cmake.define.CMAKE_PREFIX_PATH=$prefix" \
    -C "cmake.define.STRIPMLEM_LINK_SCRIPT=$work/portable.cmake" \
    -C "cmake.define.STRIPMLEM_LICENCES=$work/licences" -C cmake.define.ZLIB_USE_STATIC_LIBS=ON \
    -C "cmake.define.PNG_NAMES=libpng16.a" "$root"
  # This refuses any symbol that glibc 2.28 lacks, in the programs too.
  LD_LIBRARY_PATH=$work/bundle${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH} PATH=$root/build/pypi/bin:$PATH \
    "$python" -m auditwheel repair --plat manylinux_2_28_x86_64 --only-plat \
    --wheel-dir "$root/dist" "$work"/wheel/*.whl
}

build_tarball() {
  local name
  name=stripmlem-$("$work/objects/stripmlem" --version | cut -d ' ' -f 2)-linux-x86_64
  rm -rf "${work:?}/$name"
  mkdir -p "$work/$name/bin"
  install --strip "$work/objects/stripmlem" "$work/objects/bench-objects/stripmlem-bench" "$work/$name/bin"
  cp -r "$root"/{README.md,LICENSE,docs,results} "$work/licences" "$work/$name"
  tar -C "$work" --owner=0 --group=0 -czf "$work/$name.tar.gz" "$name"
  mv "$work/$name.tar.gz" "$root/dist"
}

[[ $(uname -m) == x86_64 && $(getconf GNU_LIBC_VERSION) == "glibc 2.36" ]] ||
  fail "it needs Debian 12 on x86-64, whose compiler runtimes it links in"
command -v nvcc >/dev/null || fail "the packages hold the CUDA back ends; put nvcc on PATH"
install_packages "${core_packages[@]}" "${python_packages[@]}" dpkg-dev xz-utils
# The build tools go into build/pypi even if the system has them, since it may have old ones.
install_python_modules pip
"$python" -m pip install --quiet --upgrade --target "$root/build/pypi" \
  pip scikit-build-core 'nanobind>=2.5,<3' auditwheel patchelf
if [[ ! -e $work/libraries-done ]]; then
  fetch
  build_library highway -DHWY_ENABLE_{CONTRIB,EXAMPLES,TESTS}=OFF
  build_library fmtlib -DFMT_{DOC,TEST}=OFF
  build_library benchmark -DBENCHMARK_ENABLE_{TESTING,WERROR}=OFF -DGIT_VERSION=0.0.0
  touch "$work/libraries-done"
fi
mkdir -p "$root/dist" "$work/bundle"
cp -L "$sysroot/usr/lib/$arch/libgomp.so.1" "$work/bundle"
collect_licences
build_wheel
build_tarball
ls -l "$root/dist"
