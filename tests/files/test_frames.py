"""A data frame is read as a file with its columns would be."""

import datetime
import math
import pickle

import numpy as np
import pytest

import npvopt
from npvopt.model.schema import reading_warnings

SETTINGS = {"horizon": 30, "start_year": 2027, "discount_rate": "5%", "currency": "k€"}
PARTS = {"name": ["pump"], "law": ["weibull"], "scale": [40], "shape": [5], "price": [150], "lead_time": ["6 months"]}
PARTS |= {"corrective_cost": [900], "preventive_cost": [80]}
COMPONENTS = {
    "Name": [101, 102, 103],
    "part": ["pump"] * 3,
    "Installed": [datetime.date(2001, 1, 1), None, datetime.date(2017, 1, 1)],
    "Age (months)": [None, 18, None],
    "Corrective cost (€)": [None, 700_000.0, math.nan],
    "repair_time": [datetime.timedelta(73), None, None],
    "Price": [1, 2, 3],
}


@pytest.fixture(params=["pandas", "polars"])
def frame(request):
    return pytest.importorskip(request.param).DataFrame


@pytest.fixture
def study(frame):
    return npvopt.Study(parts=frame(PARTS), components=frame(COMPONENTS), **SETTINGS)


def test_a_frame_gives_what_its_file_would(study):
    values = [(each.name, each.age, each.corrective_cost, each.repair_time, each.price) for each in study.components]
    assert values == [("101", 26, None, 0.2, None), ("102", 1.5, 700, None, None), ("103", 10, None, None, None)]
    assert any('"Price" could be read too' in warning for warning in reading_warnings(study))
    assert pickle.loads(pickle.dumps(study)) == study


def test_a_frame_takes_pins_and_stands_beside_other_forms(frame, study):
    pinned = {"file": frame(COMPONENTS), "columns": {"price": "Price"}}
    other = npvopt.Study(
        parts=study.parts,
        components=pinned,
        conditions=frame({"grade": ["poor"], "factor": [3]}),
        reading={"components": {"skip_rows": [2]}},
        **SETTINGS,
    )
    assert [each.price for each in other.components] == [2, 3]
    assert other.conditions == {"poor": 3}


def test_a_fault_names_its_row_and_column(frame, refusal):
    faulty = frame({"name": ["A", "B"], "part": ["pump", "pmup"]})
    message = refusal(npvopt.Study, parts=frame(PARTS), components=faulty, **SETTINGS | {"horizon": -1})
    assert 'the frame of components, row 3, column "part": unknown part "pmup"' in message
    assert "- horizon: -1 is not above 0" in message


def test_a_frame_with_no_columns_is_no_table_and_one_in_the_wrong_place_is_refused(frame, study, refusal):
    assert npvopt.Study(**dict(study) | {"limits": frame([]), "plan": frame([])}) == study
    assert "horizon: a data frame will not do here" in refusal(npvopt.Study, **dict(study) | {"horizon": frame(PARTS)})
    assert 'Did you mean "systems"?' in refusal(npvopt.Study, **dict(study), system=frame(PARTS))
    assert 'Did you mean "orders"?' in refusal(npvopt.Plan, order=frame(PARTS))


def test_a_plan_goes_to_a_frame_and_back(frame, study):
    plan = npvopt.Plan(
        replacements=[npvopt.Replacement("101", 2, min_age=20), npvopt.Replacement("102", 3.5, fixed=True)],
        orders=[npvopt.Order("pump", 1, 2)],
        age_limits=[npvopt.AgeLimit("103", 25)],
    )
    table, lists = frame(plan.table()), plan.to_dict()
    assert npvopt.load_plan(table, study) == npvopt.load_plan(plan.table()) == plan
    assert npvopt.Plan(**lists | {"replacements": frame(lists["replacements"])}) == plan
    assert npvopt.Study(**dict(study) | {"reference": table}).reference == plan
    assert npvopt.Plan(replacements=frame({"component": [], "at": []})) == npvopt.Plan()


def test_the_empty_cells_of_records_are_keys_left_out():
    pandas = pytest.importorskip("pandas")
    rows = [
        {"name": "A", "part": "pump", "installed": pandas.Timestamp("2017-01-01"), "count": 2},
        {"name": "B", "part": "pump", "age": 3, "corrective_cost": 5},
    ]
    parts = npvopt.Study(parts=pandas.DataFrame(PARTS), components=rows, **SETTINGS).parts
    for table in pandas.DataFrame(rows), pandas.DataFrame(rows).convert_dtypes():
        study = npvopt.Study(parts=parts, components=table.to_dict("records"), **SETTINGS)
        assert [(each.age, each.count, each.corrective_cost) for each in study.components] == [(10, 2, None), (3, 1, 5)]
    assert npvopt.Plan(orders=[{"part": "pump", "at": 1, "quantity": np.nan}]).orders[0].quantity == 1


def test_a_nan_that_is_typed_in_a_file_is_no_empty_cell(pumps, refusal):
    assert "not a finite number" in refusal(pumps, 'components = [{ name = "A", part = "pump", age = nan }]')


def test_an_index_with_a_name_is_a_column_and_single_floats_are_as_seen():
    pandas = pytest.importorskip("pandas")
    table = pandas.DataFrame({"name": ["A"], "age": np.array([0.1], "float32")}).set_index("name")
    [component] = npvopt.Study(parts=pandas.DataFrame(PARTS), components=table, **SETTINGS).components
    assert (component.name, component.age) == ("A", 0.1)
