#!/usr/bin/env bash
# Sets up .venv if needed, and runs the tests. Arguments go to pytest.
# Tests on real records run if BEATIMG_DATA names a folder that holds them, and skip if not.
set -euo pipefail
source "$(dirname "$0")/env.sh" "[dev]"

# OpenCV needs libGL, which a bare server lacks. Without it, the tests that use OpenCV skip.
if ! python -c "import cv2" 2>/dev/null && [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    (apt-get update -qq && apt-get install -y -qq libgl1 libglib2.0-0) >/dev/null || true
fi

# The review page is tested in Chromium. Without it, those tests skip.
if ! command -v chromium >/dev/null && [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    (apt-get update -qq && apt-get install -y -qq chromium) >/dev/null || true
fi

OMP_NUM_THREADS=1 exec pytest --numprocesses auto --maxprocesses 4 --dist worksteal "$@"
