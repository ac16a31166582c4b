#!/usr/bin/env bash
# Installs npvopt outside the checkout, from a wheel and from a git URL, and runs the main job and the workbench with each.
# Both are made from the last commit. Usage: checks/installs.sh [wheel|git]...
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
url=git+file://$checkout@$(git -C "$checkout" rev-parse HEAD)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset PYTHONPATH PYTHONDONTWRITEBYTECODE NUMBA_CACHE_DIR
export PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1

(($#)) || set -- wheel git
for source in "$@"; do
    "${PYTHON:-python3}" -m venv "$source"
    bin=$work/$source/bin
    if [[ $source == wheel ]]; then
        "$bin/pip" wheel --no-deps --wheel-dir dist "$url"
        "$bin/pip" install --no-compile dist/npvopt-*.whl
    else
        "$bin/pip" install --no-compile "$url"
    fi
    "$bin/npvopt" optimize "$checkout/examples/station.toml" --out "$source/run" --json > "$source.json"
    "$bin/npvopt" init "$source/study.xlsx" > /dev/null
    "$bin/npvopt" check "$source/study.xlsx" > /dev/null
    "$bin/python" - "$source" << 'PYTHON'
import json, pathlib, sys
import npvopt

source = sys.argv[1]
result = json.loads(pathlib.Path(f"{source}.json").read_bytes())
assert pathlib.Path(npvopt.__file__).is_relative_to(sys.prefix), npvopt.__file__
assert result["mean_npv"]["low"] > 0 and result["regret_verdict"] == "within"
assert all(pathlib.Path(source, "run", name).stat().st_size for name in ("report.html", "plan.xlsx"))
print(f"{source}: mean NPV {result['mean_npv']['value']:,.1f}, regret {result['regret']['value']:.1%}")
PYTHON
    "$bin/python" "$checkout/checks/serving.py" "$source/run"
done
