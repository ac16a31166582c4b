"""On a real cluster of two worker processes, which listens on loopback only."""

import json
import operator
import os
import socket
import subprocess
import sys
import time
import uuid
from functools import partial

import pytest

import npvopt
from npvopt.parallel import cluster as module
from npvopt.parallel.cluster import connect

distributed = pytest.importorskip("distributed")

LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")
WORKER = ("-m", "distributed.cli.dask_worker", *LOOPBACK, "--no-nanny", "--nthreads", "1")
QUICK = {"points": 256, "replicates": 4}


@pytest.fixture(scope="module")
def processes():
    """The workers that run, by name."""
    started = {}
    yield started
    for process in started.values():
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def shared_client():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(n_workers=0, **local) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def names(client):
    return {address: worker["name"] for address, worker in client.scheduler_info()["workers"].items()}


@pytest.fixture
def client(shared_client, processes, wait_until):
    """With two workers, whatever the last test killed."""
    while len(processes) < 2:
        name = f"worker-{uuid.uuid4().hex}"
        line = [sys.executable, *WORKER, "--name", name, shared_client.scheduler.address]
        processes[name] = subprocess.Popen(line, stderr=subprocess.DEVNULL)
    wait_until(lambda: set(names(shared_client).values()) == set(processes))
    return shared_client


def test_results_come_in_order_with_a_large_shared_function(client):
    bulk = os.urandom(500_000)
    with connect(client) as workers:
        assert workers.count == 2
        assert bytes(workers.map(partial(operator.getitem, bulk), range(50))) == bulk[:50]
        assert list(workers.map(abs, [])) == []
    assert client.status == "running"


def test_a_tasks_own_error_comes_back_as_it_is(client):
    with connect(client) as workers, pytest.raises(npvopt.InputError, match=r"absent\.toml: no such file"):
        list(workers.map(npvopt.load_study, ["absent.toml"]))


def test_an_evaluation_by_address_equals_the_local_one(client, cli, example, untimed):
    arguments = ("evaluate", example("every-rule"), "--points", 256, "--json")
    assert untimed(cli(*arguments, "--scheduler", client.scheduler.address).json) == untimed(cli(*arguments).json)


@pytest.mark.parametrize(
    ("function", "name", "options"),
    [
        ("frontier", "station", {"evaluations": 200}),
        ("sensitivity", "edf-4", {}),
    ],
)
def test_other_results_equal_the_local_ones(client, case, untimed, function, name, options):
    run = partial(getattr(npvopt, function), case(name), **QUICK, **options)
    assert untimed(run(scheduler=client).to_dict()) == untimed(run().to_dict())


@pytest.mark.parametrize(
    ("function", "name", "options"),
    [
        ("evaluate", "wear", {"points": 8192, "replicates": 16}),
        ("optimize", "station", {"evaluations": 200, **QUICK}),
        ("sensitivity", "wear", QUICK),
    ],
)
def test_a_worker_killed_mid_run_loses_nothing(client, processes, case, untimed, monkeypatch, function, name, options):
    run = partial(getattr(npvopt, function), case(name), **options)
    expected = run().to_dict()
    named, awaited = names(client), module.Cluster._awaited

    def kill_then_await(self, future):
        """The first time that a worker is found with work in hand."""
        while len(processes) == 2 and not future.done():
            if busy := [worker for worker, tasks in client.processing().items() if tasks]:
                victim = processes.pop(named[busy[0]])
                victim.kill()
                victim.wait()
            time.sleep(0.005)
        return awaited(self, future)

    monkeypatch.setattr(module.Cluster, "_awaited", kill_then_await)
    assert untimed(run(scheduler=client).to_dict()) == untimed(expected)
    assert len(processes) == 1


def test_workers_of_another_version_are_refused_at_the_start_and_later(client, monkeypatch):
    with connect(client) as workers:
        monkeypatch.setattr(module, "__version__", "99.0")
        with pytest.raises(npvopt.InputError, match="joined during the run"):
            list(workers.map(abs, [1]))
    with pytest.raises(npvopt.InputError, match=f"has npvopt {npvopt.__version__}, and this is 99.0"), connect(client):
        pass


@pytest.mark.parametrize("node", ["worker", "scheduler"])
def test_another_python_is_refused_before_any_code_is_sent(client, monkeypatch, node):
    versions = client.get_versions()
    host = (versions["scheduler"] if node == "scheduler" else versions["workers"][min(names(client))])["host"]
    monkeypatch.setattr(client, "get_versions", lambda: versions)
    host["python"] = f"3.{sys.version_info.minor}.99.final.0"
    with connect(client) as workers:
        assert workers.count == 2
    host["python"] = "3.1.0.final.0"
    monkeypatch.setattr(client, "run", lambda *arguments, **options: pytest.fail("code was sent"))
    with pytest.raises(npvopt.InputError, match=f"the {node} .*has Python 3.1, and this is"), connect(client):
        pass


@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_scheduler_is_an_input_error(cli, example, monkeypatch, listening):
    monkeypatch.setattr(module, "_SECONDS_TO_ANSWER", 1)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listening:
            own.listen()
        outcome = cli("evaluate", example("edf-4"), "--scheduler", f"tcp://127.0.0.1:{own.getsockname()[1]}")
    assert outcome.code == 2 and "cannot be reached" in outcome.err


def test_a_cluster_without_workers_or_scheduler_is_an_input_error(spawn, wait_until, tmp_path, monkeypatch):
    file = tmp_path / "scheduler.json"
    scheduler = spawn("-m", "distributed.cli.dask_scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", file)
    wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("\n}"))
    address = json.loads(file.read_text())["address"]
    monkeypatch.setattr(module, "_SECONDS_WITHOUT_WORKERS", 0)
    with pytest.raises(npvopt.InputError, match="no workers"), connect(address):
        pass
    worker = spawn(*WORKER, address)
    assert any("Registered to" in line for line in worker.stderr)
    with connect(address) as workers:
        monkeypatch.setattr(module, "_SECONDS_TO_ANSWER", 1)
        for victim, said in ((worker, "workers have gone"), (scheduler, "connection was lost")):
            results = workers.map(time.sleep, [60])
            victim.kill()
            with pytest.raises(npvopt.InputError, match=said):
                list(results)


@pytest.mark.parametrize("address", ["", "8786", ":8786", "tcp://", "tcp://:99999", 8786, True])
def test_what_is_no_address_is_refused_before_any_connection(address):
    with pytest.raises(npvopt.InputError, match="with its port"):
        module._address(address)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(npvopt.InputError, match=r"npvopt\[cluster\]"), connect("inproc://none"):
        pass
