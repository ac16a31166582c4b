"""On a real cluster of two worker processes, which listens on loopback only."""

import operator
import os
import signal
import socket
import sys
import threading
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


@pytest.fixture
def empty_cluster():
    with distributed.LocalCluster(n_workers=0, **LOOPBACK) as cluster:
        yield cluster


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
        if not killed.is_set() and (busy := [worker for worker, tasks in client.processing().items() if tasks]):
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


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(module, "_SECONDS_TO_ANSWER", 1)


@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_scheduler_is_an_input_error(cli, example, impatient, listening):
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listening:
            own.listen()
        outcome = cli("evaluate", example("edf-4"), "--scheduler", f"tcp://127.0.0.1:{own.getsockname()[1]}")
    assert outcome.code == 2 and "cannot be reached" in outcome.err


def test_a_scheduler_without_workers_is_an_input_error(empty_cluster, impatient):
    with pytest.raises(npvopt.InputError, match="no workers"), connect(empty_cluster):
        pass


def test_a_lost_scheduler_is_an_input_error(impatient):
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **LOOPBACK) as cluster,
        connect(cluster.scheduler_address) as workers,
    ):
        cluster.sync(cluster.scheduler.close)
        with pytest.raises(npvopt.InputError, match="connection was lost"):
            list(workers.map(abs, [1]))


@pytest.mark.parametrize("address", ["", "8786", ":8786", "tcp://", "tcp://:99999", 8786, True])
def test_what_is_no_address_is_refused_before_any_connection(address):
    with pytest.raises(npvopt.InputError, match="with its port"):
        module._address(address)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(npvopt.InputError, match=r"npvopt\[cluster\]"), connect("inproc://none"):
        pass
