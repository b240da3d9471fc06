#!/usr/bin/env bash
# Installs what is missing, and builds build/bench, build/stripmlem and build/stripmlem-check.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"

provide_packages build
build stripmlem_programs
