#!/usr/bin/env bash
# Runs the tests with the oldest or the newest versions that npvopt allows.
#
#   checks/versions.sh lowest [PYTEST ARGUMENTS]   Python 3.11, and each dependency at its lower bound
#   checks/versions.sh newest [PYTEST ARGUMENTS]   the newest Python that numba supports, and the newest dependencies
#
# The environment is kept in $VENV, by default under build/. A Python that is not on the PATH is taken from
# conda-forge, with micromamba.
set -euo pipefail
cd "$(dirname "$0")/.."

which=${1:-}
case $which in
    lowest) version=3.11 ;;
    newest) version=3.15 ;;
    *) echo "Usage: $0 lowest|newest [PYTEST ARGUMENTS]" >&2; exit 2 ;;
esac
shift
VENV=${VENV:-$PWD/build/venv-$which}

if ! cmp -s pyproject.toml "$VENV/pyproject.toml"; then
    if [[ ! -x $VENV/bin/python ]]; then
        "python$version" -m venv "$VENV" 2> /dev/null ||
            micromamba create --quiet --yes --prefix "$VENV" --channel conda-forge "python=$version" pip
    fi
    # The dependencies alone: the tests import npvopt from this checkout.
    "$VENV/bin/python" - "$which" > "$VENV/requirements.txt" << 'PYTHON'
import sys, tomllib

with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
for line in project["dependencies"] + project["optional-dependencies"]["dev"]:
    print(line.replace(">=", "==") if sys.argv[1] == "lowest" else line)
PYTHON
    "$VENV/bin/python" -m pip install --quiet --disable-pip-version-check --requirement "$VENV/requirements.txt"
    cp pyproject.toml "$VENV"
fi

# Two versions of numba would keep replacing each other's cache in the checkout.
export NUMBA_CACHE_DIR=$VENV/numba-cache PYTHONPATH=$PWD
if (($#)); then
    "$VENV/bin/python" -m pytest "$@"
else
    checks/tests.sh "$VENV/bin/python"
fi
