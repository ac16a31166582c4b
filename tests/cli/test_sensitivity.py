"""`npvopt sensitivity` and `npvopt report`."""

import json

import pytest

QUICK = ("--points", 128, "--replicates", 2)


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ((), "At the ends of each range"),
        (("--kind", "Sobol", "--samples", 16), "Sobol indices"),
        (("--kind", "sweep", "--steps", 2), "The sweep's values"),
    ],
)
def test_each_kind_prints_its_table(cli, example, options, shown):
    outcome = cli("sensitivity", example("wear"), "--vary", "discount_rate=2%:8%", *options, *QUICK)
    assert outcome.code == 0
    assert shown in outcome.words
    assert "2% to 8%" in outcome.words


def test_a_run_is_stored_and_its_report_rebuilt(cli, example, tmp_path):
    arguments = ("sensitivity", example("wear"), *QUICK, "--out", tmp_path, "--json")
    result, page = cli(*arguments).json, tmp_path / "report.html"
    assert {"path", "low", "high", "at_low", "at_high"} <= set(result["inputs"][0])
    assert cli(*arguments, "--resume").json == result
    written = page.read_bytes()
    page.unlink()
    assert cli("report", tmp_path).code == 0
    assert page.read_bytes() == written

    del result["inputs"]
    (tmp_path / "result.json").write_text(json.dumps(result))
    outcome = cli("report", tmp_path)
    assert (outcome.code, page.read_bytes()) == (2, written)
    assert "result.json: the result is damaged" in outcome.err


def test_a_bad_path_names_its_place(cli, example, tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(example("wear").read_text("utf-8") + '\n[sensitivity]\n"discount_rat" = [0, 0.1]\n', "utf-8")
    for options, place in (((), "study.toml"), (("--vary", "discount_rat"), "--vary")):
        outcome = cli("sensitivity", study, *options)
        assert (outcome.code, outcome.out) == (2, "")
        assert place in outcome.err and 'Did you mean "discount_rate"?' in outcome.err
