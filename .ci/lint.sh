#!/usr/bin/env bash
# Style, types and the order of the layers.
set -euo pipefail
source "$(dirname "$0")/../scripts/env.sh" "[dev]"
ruff check .
ruff format --check .
mypy
lint-imports
