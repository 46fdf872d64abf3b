#!/usr/bin/env bash
# Sets up .venv if needed, and runs the demo.
set -euo pipefail
source "$(dirname "$0")/env.sh" ""
exec beatimg demo "$@"
