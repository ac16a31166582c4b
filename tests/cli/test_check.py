import subprocess
import sys

HEAVY = ["scipy.special", "scipy.sparse", "scipy.stats", "numba", "plotly"]


def test_check_loads_no_heavy_library(example):
    program = (
        "import sys; from npvopt.cli import main; assert main(['check', sys.argv[1]]) == 0; "
        f"print([name for name in {HEAVY} if name in sys.modules])"
    )
    outcome = subprocess.run([sys.executable, "-c", program, example("station")], capture_output=True, check=True)
    assert outcome.stdout.splitlines()[-1] == b"[]"
