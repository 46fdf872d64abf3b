#!/usr/bin/env bash
# Installs the last commit from a wheel and from a git URL, and uses each outside the checkout.
set -euo pipefail
source "$(dirname "$0")/../scripts/env.sh" "[dev]"
work="$(mktemp -d)"
trap 'rm -rf "$work"' EXIT

git clone --quiet "$root" "$work/source"
pip wheel --quiet --no-deps --wheel-dir "$work" "$work/source"
pip install --quiet --no-deps --target "$work/wheel" "$work"/beatimg-*.whl
pip install --quiet --no-deps --target "$work/git" "git+file://$work/source"

cd "$work"
for way in wheel git; do
    git -C source ls-files beatimg configs data_cards | while read -r file; do
        [ -f "$way/beatimg/${file#beatimg/}" ] || { echo "The $way install lacks $file"; exit 1; }
    done
    export PYTHONPATH="$work/$way"
    [[ "$(python -c 'import beatimg; print(beatimg.__file__)')" == "$work/$way/"* ]]
    "$way/bin/beatimg" run demo --budget smoke --out "run-$way" >/dev/null
    test -s "run-$way/report.html"
done
python -c "import numpy, sleepecg; numpy.save('ecg.npy', sleepecg.get_toy_ecg()[0][:10800])"
PYTHONPATH="$work/wheel" wheel/bin/beatimg classify ecg.npy --fs 360 --out ecg
echo "The wheel and the git install work."
