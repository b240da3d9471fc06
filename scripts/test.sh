#!/usr/bin/env bash
# Installs what is missing, builds, and runs the tests. --all adds the long ones, and gives the
# sweeps their full length. Other arguments go to CTest.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"

tier=(--label-exclude long)
if [[ ${1:-} == --all ]]; then
  export STRIPMLEM_ALL_TESTS=1
  tier=()
  shift
fi

provide_packages tests
install_python_modules matplotlib 'nanobind>=2.5,<3' numpy pandas pytest threadpoolctl
# shellcheck disable=SC2154  # install_python_modules sets it.
CMAKE_ARGS="-DSTRIPMLEM_MODULE=ON -DPython_EXECUTABLE=$python ${CMAKE_ARGS:-}" build all
# Two tests run at once, and their idle threads should not spin.
OMP_WAIT_POLICY=${OMP_WAIT_POLICY:-passive} exec ctest --test-dir "$build_folder" --output-on-failure --no-tests=error --parallel 2 \
  "${tier[@]}" "$@"
