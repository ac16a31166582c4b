"""Starts the workbench on a run's folder, and does what its page would. Usage: python checks/serving.py RUN

It needs nothing but npvopt, so it can check an installation.
"""

import json
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.request import ProxyHandler, Request, build_opener

_DIRECT = build_opener(ProxyHandler({}))


@contextmanager
def served(run: str) -> Iterator[str]:
    """The page's address. The server is killed at the end, and has no chance to tidy up."""
    command = [sys.executable, "-m", "npvopt", "serve", run, "--no-browser"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout is not None
            yield process.stdout.readline().strip()
        finally:
            process.kill()


def fetch(address: str, **keys: Any) -> bytes:
    with _DIRECT.open(Request(address, json.dumps(keys).encode() if keys else None)) as response:
        return response.read()


def ask(url: str, name: str, /, **keys: Any) -> Any:
    return json.loads(fetch(f"{url}api/{name}", **keys))


def main(run: str) -> None:
    with served(run) as url:
        assets = re.findall(r'"(static/[\w.]+)"', fetch(url).decode())
        assert assets and all(fetch(url + path) for path in [*assets, "static/report.js", "static/plotly.js"])
        plan = ask(url, "plan")
        ask(url, "drop", revision=plan["revision"], entries=[plan["rows"][0]["entry"]])
    with served(run) as url:
        edited = ask(url, "plan")
        assert len(edited["rows"]) == len(plan["rows"]) - 1
        mean = ask(url, "figures")["tiles"][0]
        assert mean["change"].startswith("−") and ask(url, "curve", entry=edited["rows"][0]["entry"])["points"]
        task = ask(url, "save", revision=edited["revision"], name="20% moins cher, été")["task"]
        while task["running"]:
            time.sleep(0.2)
            task = ask(url, "status")["task"]
        assert not task["failed"], task["outcome"]
        [scenario] = ask(url, "scenarios")["scenarios"]
        assert mean["value"].startswith(scenario["mean_npv"])
        assert "<table>" in ask(url, "comparison", names=[scenario["name"]])["html"]
    print(f"The workbench kept an edit through a kill, and saved it with a mean NPV of {scenario['mean_npv']}.")


if __name__ == "__main__":
    main(sys.argv[1])
