import subprocess
import sys


def test_check_loads_no_heavy_library(example):
    program = (
        "import sys; from npvopt.cli import main; assert main(['check', sys.argv[1]]) == 0; "
        "print([name for name in ('scipy.special', 'scipy.stats', 'numba', 'matplotlib') if name in sys.modules])"
    )
    outcome = subprocess.run([sys.executable, "-c", program, example("station")], capture_output=True, check=True)
    assert outcome.stdout.splitlines()[-1] == b"[]"
