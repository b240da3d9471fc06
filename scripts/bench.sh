#!/usr/bin/env bash
# Installs what is missing, builds, and runs build/bench with the given arguments.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"

provide_packages build
build stripmlem_programs
exec "$build_folder/bench" "$@"
