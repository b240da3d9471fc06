# All that the build needs on Linux, from conda-forge. The scripts read this file, and add what the
# tests need. By hand: conda env create -f environment.yml
name: stripmlem
channels:
  - conda-forge
  - nodefaults
dependencies:
  - binutils
  - gcc
  - gxx
  - cmake
  - make
  - benchmark
  - cli11
  - fast_float
  - fmt
  - libhwy
  - libpng
  - nlohmann_json
  - zlib
  - clhpp
  - ocl-icd-system
  - pocl-cpu
  - openmpi
