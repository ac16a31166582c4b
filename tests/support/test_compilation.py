"""Each call of `run` imports a tiny kernel afresh, as a new process would."""

import errno
import gc
import importlib
import logging
import os
import sys

import pytest
from numba.core import caching

from npvopt.support import compilation

KERNEL = """
from npvopt.support.compilation import cached
from tiny_callee import scaled

@cached("the test")
def kernel(x):
    return scaled(x)
"""
CALLEE = """
from npvopt.support.compilation import inlined

@inlined
def scaled(x):
    return {factor} * x
"""


@pytest.fixture
def run(tmp_path, monkeypatch, caplog):
    """Gives the kernel's result for 7, and whether it said that it was compiling."""
    (tmp_path / "tiny_kernel.py").write_text(KERNEL)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(caching.config, "CACHE_DIR", str(tmp_path / "cache"))
    caplog.set_level(logging.INFO, "npvopt")

    def run(factor=2, value=7):
        (tmp_path / "tiny_callee.py").write_text(CALLEE.format(factor=factor))
        caplog.clear()
        compilation._log_once.cache_clear()
        importlib.invalidate_caches()
        for name in ("tiny_kernel", "tiny_callee"):
            sys.modules.pop(name, None)
        kernel = importlib.import_module("tiny_kernel").kernel
        result, announced = kernel(value), "Compiling the test" in caplog.text
        assert announced == bool(kernel.stats.cache_misses)
        return result, announced

    return run


def test_a_kernel_is_compiled_again_only_when_a_source_in_its_folder_changes(run):
    assert [run(), run(), run(factor=3), run(factor=3)] == [(14, True), (14, False), (21, True), (21, False)]


DAMAGE = {
    "emptied": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: content[:200] + bytes(100) + content[300:],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_again_and_mended(run, tmp_path, suffix, damage):
    run()
    [path] = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [run(), run()] == [(14, True), (14, False)]


def test_an_index_that_points_at_another_signatures_code_is_not_believed(run, tmp_path):
    run(), run(value=0.25)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert run(value=0.25) == (0.5, True)


def test_a_failed_save_is_no_error_and_leaves_no_stale_code(run, monkeypatch, caplog):
    def full_after_the_index(source, target, replace=os.replace):
        if target.endswith(".nbc"):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    run()
    with monkeypatch.context() as disk:
        disk.setattr(os, "replace", full_after_the_index)
        assert run(factor=3) == (21, True) and "cannot be saved" in caplog.text
    assert run(factor=3) == (21, True) and "cannot be saved" not in caplog.text


def test_a_kernel_runs_with_no_folder_to_write_in(run, monkeypatch, caplog):
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    assert run() == (14, True) and "cannot be saved" in caplog.text


def test_a_helper_works_only_beside_a_compilation(run, tmp_path):
    for mark, compiles in ((tmp_path / "first", True), (tmp_path / "second", False)):
        with compilation.compile_beside(mark.touch):
            assert run() == (14, compiles)
        assert mark.exists() == compiles
    assert gc.isenabled()
