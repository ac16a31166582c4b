"""On a real cluster of two worker processes, which listens on loopback only."""

import json
import operator
import os
import signal
import socket
import sys
import threading
import time
from functools import partial

import pytest

import npvopt
from npvopt.estimate import cluster as module
from npvopt.estimate.cluster import connect

distributed = pytest.importorskip("distributed")

LOOPBACK = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
LOOPBACK |= {"scheduler_kwargs": {"dashboard": False}}
QUICK = {"points": 256, "replicates": 4}


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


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
def test_a_worker_killed_mid_run_loses_nothing(client, case, untimed, wait_until, monkeypatch, function, name, options):
    run = partial(getattr(npvopt, function), case(name), **options)
    expected = run().to_dict()
    wait_until(lambda: len(client.nthreads()) == 2)
    pids, killed = client.run(os.getpid), threading.Event()
    awaited = module.Cluster._awaited

    def kill_then_await(self, future):
        """The first time that a worker is found with work in hand."""
        while not killed.is_set() and not future.done():
            if busy := [worker for worker, tasks in client.processing().items() if tasks]:
                os.kill(pids[busy[0]], signal.SIGKILL)
                killed.set()
        return awaited(self, future)

    monkeypatch.setattr(module.Cluster, "_awaited", kill_then_await)
    assert untimed(run(scheduler=client).to_dict()) == untimed(expected)
    assert killed.is_set()


def test_workers_of_another_version_are_refused_at_the_start_and_later(client, monkeypatch):
    with connect(client) as workers:
        monkeypatch.setattr(module, "__version__", "99.0")
        with pytest.raises(npvopt.InputError, match="joined during the run"):
            list(workers.map(abs, [1]))
    with pytest.raises(npvopt.InputError, match=f"has npvopt {npvopt.__version__}, and this is 99.0"), connect(client):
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
    file, local = tmp_path / "scheduler.json", ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")
    scheduler = spawn("-m", "distributed.cli.dask_scheduler", *local, "--port", 0, "--scheduler-file", file)
    wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("\n}"))
    address = json.loads(file.read_text())["address"]
    monkeypatch.setattr(module, "_SECONDS_TO_ANSWER", 1)
    monkeypatch.setattr(module, "_SECONDS_WITHOUT_WORKERS", 0)
    with pytest.raises(npvopt.InputError, match="no workers"), connect(address):
        pass
    worker = spawn("-m", "distributed.cli.dask_worker", address, *local, "--no-nanny", "--nthreads", 1)
    assert any("Registered to" in line for line in worker.stderr)
    with connect(address) as workers:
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
