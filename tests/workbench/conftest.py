import shutil
import threading
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

import npvopt
from npvopt.workbench import appraisal
from npvopt.workbench.web.server import Server
from npvopt.workbench.web.session import PageSession

WORKS = Path(__file__).with_name("works.toml")


@pytest.fixture(autouse=True)
def few_points(monkeypatch):
    monkeypatch.setattr(appraisal, "_MOST_POINTS", 256)


@pytest.fixture(scope="session")
def works():
    """Ten components at two sites, with a plan that keeps every limit."""
    return npvopt.load_study(WORKS)


@pytest.fixture
def bench(works, tmp_path):
    with npvopt.Workbench(works, tmp_path / "scenarios", threads=1) as opened:
        yield opened


@pytest.fixture
def study_file(tmp_path):
    return Path(shutil.copy(WORKS, tmp_path))


@pytest.fixture
def serve():
    """Serves a study's file or a run's folder from this process, and gives the page's address."""
    with ExitStack() as stack:

        def start(source, folder=None):
            server = Server(stack.enter_context(closing(PageSession(source, folder, threads=1))))
            thread = threading.Thread(target=server.run)
            thread.start()
            stack.callback(thread.join)
            stack.callback(server.stop)
            return server.url

        yield start
