#!/bin/sh
# Runs the whole test suite on two cores, from the checkout's top folder. Usage: checks/tests.sh PYTHON
set -eu
"$1" -m tests.compile_kernels
"$1" -m pytest --numprocesses 2 --dist loadfile -ra
