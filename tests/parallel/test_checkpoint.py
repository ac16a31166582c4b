import errno
import json
import time

import numpy as np
import pytest

import npvopt
from npvopt.parallel.checkpoint import Checkpoint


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


def test_another_run_is_refused_with_what_differs(path, case):
    Checkpoint(path, case("station"), {"seed": 0, "evaluations": None}).save({})
    data = case("station").model_dump(exclude_none=True)
    data["parts"][1]["price"] = 2100
    with pytest.raises(npvopt.InputError) as refusal:
        Checkpoint(path, npvopt.Study.model_validate(data), {"seed": 1, "evaluations": 50}).load()
    assert str(refusal.value).splitlines()[1:-1] == [
        "- the option seed was 0, and is now 1",
        "- the option evaluations was not set, and is now 50",
        '- the study\'s parts, entry 2 ("transformer"), price was 2000, and is now 2100',
    ]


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


def test_a_failed_write_leaves_the_last_checkpoint_whole(path, case):
    resource = pytest.importorskip("resource")
    checkpoint, limits = Checkpoint(path, case("station"), {}), resource.getrlimit(resource.RLIMIT_FSIZE)
    checkpoint.save({"step": 1})
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        with pytest.raises(OSError) as failure:
            checkpoint.save({"step": 2, "bulk": "x" * 200_000})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (failure.value.errno, failure.value.filename) == (errno.EFBIG, str(path))
    assert json.loads(path.read_text())["state"] == {"step": 1}
    assert list(path.parent.iterdir()) == [path]
