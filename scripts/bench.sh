#!/usr/bin/env bash
# Installs what is missing, builds, and runs build/bench with the given arguments.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"

build bench stripmlem-bench stripmlem_tool
exec "$root/build/bench" "$@"
