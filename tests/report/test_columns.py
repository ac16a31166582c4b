"""A result's tables, as a data frame takes them."""

import pickle

import pandas
import polars
import pytest

import npvopt

RUNS = ["evaluate", "plant", "optimize", "empty", "compare", "frontier", "tornado", "sobol", "curve", "convergence"]


@pytest.mark.parametrize("name", [*RUNS, "fit"])
def test_both_libraries_take_every_table_as_it_is_and_the_result_pickles(run, name):
    _, result, _ = run(name)
    tables = result.tables()
    assert tables and pickle.loads(pickle.dumps(result)).tables() == tables
    for columns in tables.values():
        shape = max(map(len, columns.values()), default=0), len(columns)
        assert pandas.DataFrame(columns).shape == polars.DataFrame(columns).shape == shape
        assert all(isinstance(cell, str | int | float | None) for column in columns.values() for cell in column)


def test_the_tables_hold_the_results_figures(run):
    _, result, _ = run("plant")
    tables, outlook = result.tables(), result.explanation["outlook"]
    assert tables["summary"]["mean_npv_high"] == [result.mean_npv.high]
    assert sum(tables["sources"]["saving"]) == pytest.approx(result.mean_npv.value)
    assert tables["outlook"]["plan_failures"] == outlook["plan"]["failures"] != tables["outlook"]["reference_failures"]


def test_several_plans_are_stacked_under_their_index(run):
    _, result, _ = run("compare")
    tables = result.tables()
    assert tables["summary"]["difference"] == [0, result.plans[1].mean_npv.value]
    assert tables["plan"] == {"index": [1, 1, 1], **result.plans[1].plan.table()}


def test_a_table_that_needs_an_explanation_says_so(run):
    with pytest.raises(KeyError, match="explain=True"):
        run("evaluate")[1].tables()["outlook"]


@pytest.mark.parametrize("library", [pandas, polars])
def test_a_plans_entries_are_rows_and_its_table_reads_back(run, library):
    study, result, _ = run("evaluate")
    frame = library.DataFrame(study.plan.replacements)
    assert (list(frame.columns), list(frame["at"])) == (["component", "at", "min_age", "fixed"], [0])
    for table in (result.plan.table(), library.DataFrame(result.plan.table())):
        assert npvopt.evaluate(study, table, points=8).plan == study.plan


def test_a_plans_table_is_in_the_order_of_its_dates():
    plan = npvopt.Plan(
        replacements=[npvopt.Replacement("A", 5, min_age=2)],
        age_limits=[npvopt.AgeLimit("B", 9)],
        orders=[npvopt.Order("pump", 0.5, 2)],
    )
    rows = polars.DataFrame(plan.table()).select("action", "component", "part", "at", "quantity", "age").rows()
    assert rows == [
        ("order", None, "pump", 0.5, 2, None),
        ("replace", "A", None, 5, None, None),
        ("age limit", "B", None, None, None, 9),
    ]
