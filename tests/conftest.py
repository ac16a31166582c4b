import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

import npvopt
from npvopt.cli import console, main

EXAMPLES = Path(__file__).parent.parent / "examples"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def words(self):
        """Standard output, whatever its line breaks and columns."""
        return " ".join(self.out.split())


@pytest.fixture(scope="session")
def example():
    """The path of an example study, by name."""
    return lambda name: EXAMPLES / f"{name}.toml"


@pytest.fixture(scope="session")
def case(example):
    """An example study, by name."""
    return lambda name: npvopt.load_study(example(name))


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs a command in this process, with 80 columns and no terminal."""
    for each in (console.stdout, console.stderr):
        for name, value in {"_width": 80, "_force_terminal": False, "_color_system": None}.items():
            monkeypatch.setattr(each, name, value)

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture
def spawn():
    """Starts Python with these arguments. Whatever still runs when the test ends is killed."""
    started = []

    def start(*arguments, **variables):
        command = [sys.executable, *map(str, arguments)]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen(command, **pipes, env=os.environ | variables, encoding="utf-8"))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture(scope="module")
def chromium():
    lacking = pytest.fail if os.environ.get("NPVOPT_REQUIRE_BROWSER") == "1" else pytest.skip
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        lacking("No page was opened in a browser: install chromium.")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        lacking("No page was opened in a browser: install playwright.")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path) as browser:
        yield browser


@pytest.fixture(scope="session")
def wait_until():
    def wait(condition):
        give_up = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < give_up, "it never happened"
            time.sleep(0.01)

    return wait


@pytest.fixture(scope="session")
def untimed():
    """A JSON result without its `seconds`, which no two runs share."""

    def strip(data):
        if isinstance(data, dict):
            return {key: strip(value) for key, value in data.items() if key != "seconds"}
        return [strip(item) for item in data] if isinstance(data, list | tuple) else data

    return strip
