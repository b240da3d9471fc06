# shellcheck shell=bash
# Sourced by package.sh: prepares a build that needs no more than glibc 2.28 where it runs.
#
# The code is compiled as usual, but linked against Debian 11's C library, with every other library
# static. Each function works on the machine type that choose_machine has set.

# shellcheck disable=SC2034,SC2154  # package.sh and setup.sh share these variables.
choose_machine() {
  machine=$1
  triple=$machine-linux-gnu
  work=$root/build/package-work/$machine
  sysroot=$work/sysroot
  prefix=$work/prefix
  objects=$work/objects
  debian=amd64
  cross=()
  if [[ $machine == aarch64 ]]; then
    debian=arm64
    cross=(-DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64
      "-DCMAKE_C_COMPILER=$triple-gcc" "-DCMAKE_CXX_COMPILER=$triple-g++")
  fi
}

# Debian 11's C library, OpenMP runtime and libpng, and this release's sources of three libraries.
fetch() {
  local own mirror apt=(private_apt "$work/apt" -o "APT::Architecture=$debian" -o "APT::Architectures=$debian")
  private_apt "$work/apt-own" update
  # shellcheck disable=SC2016  # apt expands this.
  own=$(private_apt "$work/apt-own" indextargets --format '$(REPO_URI)' 'Codename: bookworm' | sed -n 1p)
  mirror=${DEBIAN_MIRROR:-$own}
  mkdir -p "$work/apt" "$work/downloads"
  printf '%s\n' "deb $mirror bullseye main" "deb-src $own bookworm main" >"$work/apt/sources.list"
  "${apt[@]}" update --error-on=any ||
    fail "Debian 11 is not at $mirror; set DEBIAN_MIRROR to a mirror of Debian's archive"
  (
    cd "$work/downloads" || exit
    "${apt[@]}" download {libc6,libc6-dev,libgomp1,libgcc-10-dev,gcc-10-base,ocl-icd-libopencl1}/bullseye
    if [[ $machine == aarch64 ]]; then "${apt[@]}" download {libpng-dev,zlib1g-dev}/bullseye; fi
    "${apt[@]}" source --download-only highway fmtlib benchmark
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
    -DCMAKE_INSTALL_PREFIX="$prefix" -DCMAKE_INSTALL_LIBDIR=lib "${cross[@]}" "$@" >/dev/null
  cmake --build "$work/source/$name/objects" --parallel "$(nproc)" --target install >/dev/null
}

collect_licences() {
  local name
  rm -rf "$work/licences"
  mkdir -p "$work/licences"
  for name in highway fmtlib benchmark; do
    cp "$work/source/$name/debian/copyright" "$work/licences/$name.txt"
  done
  for name in libcli11-dev libfast-float-dev nlohmann-json3-dev libpng-dev zlib1g-dev \
    opencl-clhpp-headers gcc-12-base; do
    cp "/usr/share/doc/$name/copyright" "$work/licences/$name.txt" 2>/dev/null ||
      cp "$unpacked/usr/share/doc/$name/copyright" "$work/licences/$name.txt"
  done
  for name in gcc-10-base libc6 ocl-icd-libopencl1; do
    cp "$sysroot/usr/share/doc/$name/copyright" "$work/licences/$name.txt"
  done
  cp /usr/share/common-licenses/{Apache-2.0,GPL-3,LGPL-2.1} "$work/licences"
}

write_link_script() {
  local old_gcc=$sysroot/usr/lib/gcc/$triple/10 link
  # Programs take OpenMP's runtime statically. A module cannot, so auditwheel bundles it there.
  mkdir -p "$work/static" "$work/shared"
  ln -sf "$old_gcc"/{libgomp.a,libgcc_eh.a} "$work/static"
  ln -sf "$old_gcc/libgcc_eh.a" "$work/shared"
  ln -sf "$sysroot/usr/lib/$triple/libgomp.so.1" "$work/shared/libgomp.so"
  "$triple-gcc" -O2 -fPIC -c "$root/cmake/old_glibc.c" -o "$work/old_glibc.o"
  link="--sysroot=$sysroot -B$sysroot/usr/lib/$triple -L$sysroot/usr/lib/$triple -static-libstdc++"
  link+=" -static-libgcc $work/old_glibc.o -Wl,--wrap=exp,--wrap=log,--wrap=log2,--wrap=pow"
  link+=" -Wl,-rpath-link,$sysroot/lib/$triple"
  cat >"$work/portable.cmake" <<END
# This applies after the project's checks, which have to link against this machine's libraries.
set(CMAKE_EXE_LINKER_FLAGS "-L$work/static $link")
set(CMAKE_MODULE_LINKER_FLAGS "-L$work/shared $link")
set(CMAKE_CXX_STANDARD_LIBRARIES "-lpthread -ldl -lrt")
set(CMAKE_SKIP_RPATH ON)
set_target_properties(OpenMP::OpenMP_CXX PROPERTIES INTERFACE_LINK_LIBRARIES -lgomp)
END
}

# Sets `options` to CMake's definitions for such a build.
prepare() {
  if [[ ! -e $work/libraries-done-2 ]]; then
    fetch
    build_library highway -DHWY_ENABLE_{CONTRIB,EXAMPLES,TESTS}=OFF
    build_library fmtlib -DFMT_{DOC,TEST}=OFF
    build_library benchmark -DBENCHMARK_ENABLE_{TESTING,WERROR}=OFF -DGIT_VERSION=0.0.0
    touch "$work/libraries-done-2"
  fi
  collect_licences
  write_link_script
  options=("${cross[@]}" "-DCMAKE_PREFIX_PATH=$prefix" "-DSTRIPMLEM_LINK_SCRIPT=$work/portable.cmake"
    "-DSTRIPMLEM_LICENCES=$work/licences" -DZLIB_USE_STATIC_LIBS=ON -DPNG_NAMES=libpng16.a
    -DSTRIPMLEM_QUICK_BUILD=ON -DSTRIPMLEM_{HIP,SYCL,KOKKOS,MPI,TESTS}"=OFF")
  if [[ $machine == aarch64 ]]; then
    # Only these headers, and not the C library's beside them.
    cp -L "$sysroot"/usr/include/{libpng16/*.h,zlib.h,zconf.h} "$prefix/include"
    cp "$sysroot/usr/lib/$triple"/{libpng16.a,libz.a} "$prefix/lib"
    options+=(-DSTRIPMLEM_CUDA=OFF)
  fi
}

build_programs() {
  cmake -S "$root" -B "$objects" "${options[@]}" >&2
  cmake --build "$objects" --parallel "$(nproc)" --target stripmlem_tool stripmlem-bench stripmlem-check >&2
}

# shellcheck disable=SC2154
build_tarball() {
  local name=stripmlem-$version-linux-$machine newest
  rm -rf "${work:?}/$name"
  mkdir -p "$work/$name/bin"
  install --strip "--strip-program=$triple-strip" "$objects"/{stripmlem,stripmlem-check} \
    "$objects/bench-objects/stripmlem-bench" "$work/$name/bin"
  # stripmlem-check uses this OpenCL loader where the machine has none.
  install -D -m 644 "$sysroot/usr/lib/$triple/libOpenCL.so.1" "$work/$name/lib/libOpenCL.so.1"
  newest=$(readelf --version-info "$work/$name"/bin/* | grep -o 'GLIBC_[0-9.]*' | sort -V | tail -n 1)
  [[ $(printf '%s\n' "$newest" GLIBC_2.28 | sort -V | tail -n 1) == GLIBC_2.28 ]] ||
    fail "the programs for $machine would need $newest"
  cp -r "$root"/{README.md,CHANGELOG.md,CONTRIBUTING.md,CITATION.cff,LICENSE,docs,examples,results} "$work/licences" "$work/$name"
  install -D -m 644 {"$root","$work/$name"}/include/stripmlem/plugin.h
  tar -C "$work" --owner=0 --group=0 -czf "$work/$name.tar.gz" "$name"
  mv "$work/$name.tar.gz" "$root/dist"
}
