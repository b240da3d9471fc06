#!/usr/bin/env bash
# Installs what is missing, builds, and runs all tests. Arguments go to CTest.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"

install_packages "${build_packages[@]}" "${test_packages[@]}"
build all
exec ctest --test-dir "$root/build" --output-on-failure --no-tests=error --parallel 2 "$@"
