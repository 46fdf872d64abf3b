# Sourced by the other scripts. Makes .venv if it is missing, and installs beatimg into it.
# $1 is pip's list of extras, such as "[dev]".
root="$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)"
cd "$root"
[ -x .venv/bin/pip ] || "${PYTHON:-python3}" -m venv .venv
stamp=".venv/installed${1//[^a-z]/-}"
if ! cmp -s setup.cfg "$stamp"; then
    echo "Installing beatimg into .venv. The first time takes a few minutes." >&2
    .venv/bin/pip install --quiet --editable ".$1"
    cp setup.cfg "$stamp"
fi
export PATH="$root/.venv/bin:$PATH"
