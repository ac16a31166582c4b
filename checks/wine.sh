#!/usr/bin/env bash
# Runs checks/windows.py, or other arguments of Python's, on a Windows Python under Wine.
# Needs Debian's wine, wine64 and binutils, and micromamba. The Windows Python is kept in $WORK, by default under build/.
set -euo pipefail
cd "$(dirname "$0")/.."
WORK=${WORK:-$PWD/build/wine}
python=$WORK/python

if ! cmp -s pyproject.toml "$WORK/pyproject.toml"; then
    [[ -e $python/python.exe ]] ||
        micromamba create --quiet --yes --prefix "$python" --platform win-64 --channel conda-forge python=3.12
    # pip reads a dependency's markers for this system, so it misses colorama, which some need on Windows.
    python3 - > "$WORK/requirements.txt" << 'PYTHON'
import tomllib

with open("pyproject.toml", "rb") as file:
    print(*tomllib.load(file)["project"]["dependencies"], "colorama", "hypothesis", "pytest", sep="\n")
PYTHON
    python3 -m pip install --quiet --disable-pip-version-check --upgrade --no-compile --only-binary :all: \
        --platform win_amd64 --python-version 3.12 --target "$python/Lib/site-packages" --requirement "$WORK/requirements.txt"
    cp pyproject.toml "$WORK"
fi

# Libraries written in Rust, such as pydantic's, get random bytes from a DLL that Wine 8 lacks. This one forwards them.
printf 'EXPORTS\nProcessPrng = advapi32.SystemFunction036\n' > "$WORK/forward.def"
ld -m i386pep --shared --entry 0 -o "$python/bcryptprimitives.dll" "$WORK/forward.def"
# Wine 8 aborts in the WMI queries of Python's `platform`, which does without them once this module is gone.
rm -f "$python/DLLs/_wmi.pyd"

export WINEPREFIX=$WORK/prefix WINEDEBUG=-all WINEPATH="Z:$python;Z:$python/Library/bin"
export WINEDLLOVERRIDES="ucrtbase,msvcp140,vcruntime140,vcruntime140_1=n,b;mscoree=;mshtml=;winedbg.exe="
export PYTHONPATH=Z:$PWD NUMBA_CACHE_DIR=Z:$WORK/numba-cache
# Each check starts Python anew, and under Wine it takes long to compile the libraries' modules.
unset PYTHONDONTWRITEBYTECODE
(($#)) || set -- -m pytest -p no:cacheprovider -v -rP checks/windows.py tests/test_solver_output.py
# Python under Wine can only use streams that are pipes.
true | wine "$python/python.exe" "$@" 2>&1 | cat
