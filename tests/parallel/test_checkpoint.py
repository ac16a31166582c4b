import json
import time

import numpy as np
import pytest

import npvopt
from npvopt.parallel import checkpoint as module
from npvopt.parallel.checkpoint import Checkpoint
from tests.windows import refuse_open_files


@pytest.fixture
def path(tmp_path):
    return tmp_path / "checkpoint.json"


def test_a_state_reads_back_exactly(path, case):
    assert Checkpoint(path, case("every-rule"), {"grid": (1, 2)}).load() is None
    state = {"best": np.arange(3), "value": 0.1 + 0.2, "worst": -np.inf, "generator": 2**100, "count": np.int64(4)}
    Checkpoint(path, case("every-rule"), {"grid": (1, 2)}).save(state)
    assert Checkpoint(str(path), case("every-rule"), {"grid": (1, 2)}).load() == {**state, "best": [0, 1, 2]}
    assert list(path.parent.iterdir()) == [path]


def test_saves_fall_due_only_with_a_path(path, case, monkeypatch):
    nowhere, somewhere = Checkpoint(None, case("station"), {}), Checkpoint(path, case("station"), {})
    nowhere.save({"a": 1})
    later = time.monotonic() + 2
    monkeypatch.setattr(time, "monotonic", lambda: later)
    assert (nowhere.load(), nowhere.due, somewhere.due) == (None, False, True)
    somewhere.save({})
    assert not somewhere.due


def test_another_run_is_refused(path, case):
    Checkpoint(path, case("station"), {"seed": 0}).save({})
    with pytest.raises(npvopt.InputError, match="seed was 0, and is now 1"):
        Checkpoint(path, case("station"), {"seed": 1}).load()


@pytest.mark.parametrize(
    ("content", "said"),
    [(text, "damaged") for text in (b"", b'{"format": 1, "sta', b"[]", b'{"format": 1}', b"\x80\x04", b"[" * 10**5)]
    + [(b'{"format": 2}', "Upgrade")],
    ids=range(7),
)
def test_a_file_that_is_no_checkpoint_is_named(path, case, content, said):
    path.write_bytes(content)
    with pytest.raises(npvopt.InputError, match=f"checkpoint.json: .*{said}"):
        Checkpoint(path, case("station"), {}).load()


def test_a_full_disk_is_a_warning_and_leaves_the_last_checkpoint_whole(path, case, caplog):
    resource = pytest.importorskip("resource")
    checkpoint, limits = Checkpoint(path, case("station"), {}), resource.getrlimit(resource.RLIMIT_FSIZE)
    checkpoint.save({"step": 1})
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        checkpoint.save({"step": 2, "bulk": "x" * 200_000})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert f"{path}: the checkpoint could not be saved" in caplog.text
    assert json.loads(path.read_text())["state"] == {"step": 1}
    assert list(path.parent.iterdir()) == [path]


def test_a_save_waits_for_a_reader_to_let_go(path, case, monkeypatch, caplog):
    refuse_open_files(monkeypatch, seconds_of_retries=60)
    checkpoint = Checkpoint(path, case("station"), {})
    checkpoint.save({"step": 1})
    scanner = path.open()
    monkeypatch.setattr(time, "sleep", lambda seconds: scanner.close())
    checkpoint.save({"step": 2})
    assert scanner.closed and checkpoint.load() == {"step": 2} and not caplog.records


def test_a_reader_that_never_lets_go_costs_a_search_one_warning(path, case, monkeypatch, caplog):
    refuse_open_files(monkeypatch)
    for name in ("_SECONDS_BETWEEN_SAVES", "_SECONDS_AFTER_A_FAILURE"):
        monkeypatch.setattr(module, name, 0)
    options, scanners = {"evaluations": 50, "points": 64, "replicates": 2, "explain": False}, []

    def scan_after_saving(path, text, write=module.write_atomically):
        write(path, text)
        scanners.append(path.open())

    monkeypatch.setattr(module, "write_atomically", scan_after_saving)
    result = npvopt.optimize(case("edf-4-yearly"), checkpoint=path, **options)
    [scanner] = scanners
    scanner.close()
    assert result.plan == npvopt.optimize(case("edf-4-yearly"), **options).plan
    assert caplog.text.count("checkpoint could not be saved") == 1
