"""Repairs, consequences, limits and units that differ, as tables and as sheets."""

import tomllib

import pytest

import npvopt
from npvopt.files.study_export import study_toml

TOML = """
name = "network"
currency = "k€"
start_year = 2027
horizon = 20
discount_rate = "4%"
beyond_horizon = "continue"
consequences = [{ name = "customers off", value = 0.02 }, { name = "spill" }]
repairs = [
  { name = "burst", part = "main", rate = { law = "weibull", shape = 3, scale = 38 }, cost = 6, duration = "8 hours" },
  { name = "leak", part = "main", rate = { law = "table", ages = [0, 50], hazard = [0.1, 0.4] }, cost = 1 },
]
limits = [
  { name = "North", measure = "spend", period = 5, at_most = 1000 },
  { name = "South", measure = "spend", period = 5, at_most = 2000 },
  { name = "Total spend", measure = "spend", period = 5, at_most = 3000 },
  { name = "jobs", measure = "jobs", at_most = [3, 2] },
  { name = "down", measure = "downtime", components = ["P1"], at_most = "73 days" },
  { name = "off", measure = "customers off", parts = ["main", "pump"], first_year = 2029, of_today = [1.1, 0.9] },
]

[[parts]]
name = "main"
price = 300
preventive_cost = 20
length_unit = "km"

[[parts]]
name = "pump"
life = { law = "weibull", shape = 4, scale = 25 }
price = 60
lead_time = 0.5
corrective_cost = 90
preventive_cost = 20
consequences = { spill = 0.1 }
on_order = [{ at = 0.5, quantity = 2 }, { at = 2028 }]

[[components]]
name = "M1"
part = "main"
age = 70
length = 1.25
factors = { burst = 0.7 }
consequences = { "customers off" = 150 }

[[components]]
name = "P1"
part = "pump"
age = 12
price = 75
expected_life = 30
waiting = true
factors = { life = 1.2 }
"""
MAPPED = {
    "parts": {"length_unit": "Length unit", "on_order": "On order"},
    "components": {"price": "Price", "expected_life": "Expected life", "waiting": "Waiting"},
}
TABLES = {
    "consequences": [["name", "value"], ["customers off", 0.02], ["spill"]],
    "repairs": [
        ["name", "part", "law", "shape", "rate.scale", "ages", "hazard", "cost", "Duration (h)"],
        ["burst", "main", "weibull", 3, 38, None, None, 6, 8],
        ["leak", "main", "table", None, None, "0; 50", "0.1; 0.4", 1],
    ],
    "limits": [
        ["name", "measure", "parts", "components", "first_year", "Period (years)", "of_today", "At most (€)"],
        ["North", "spend", None, None, None, 5, None, 1_000_000],
        ["South", "spend", None, None, None, 5, None, 2_000_000],
        ["Total spend", "spend", None, None, None, 5, None, 3_000_000],
        ["jobs", "Jobs", None, None, None, None, None, "3; 2"],
        ["down", "downtime", None, "P1", None, None, None, "73 days"],
        ["off", "customers off", "main, pump", None, 2029, None, "110%; 90%"],
    ],
    "parts": [
        [
            "name",
            "law",
            "shape",
            "scale",
            "price",
            "lead_time",
            "corrective_cost",
            "preventive_cost",
            "Length unit",
            "Spill (m³)",
            "On order",
        ],
        ["main", None, None, None, 300, None, None, 20, "km"],
        ["pump", "weibull", 4, 25, 60, 0.5, 90, 20, None, 0.1, "2 at 0.5; 2028"],
    ],
    "components": [
        [
            "name",
            "part",
            "age",
            "Length (m)",
            "Price",
            "Expected life",
            "Waiting",
            "Burst factor",
            "factors.life",
            "Customers off",
        ],
        ["M1", "main", 70, 1250, None, None, "no", 0.7, None, 150],
        ["P1", "pump", 12, 2, 75, 30, "yes", None, 1.2],
    ],
}
SETTINGS = TOML[: TOML.index("consequences =")]


@pytest.fixture
def stated(write):
    return npvopt.load_study(write("stated.toml", TOML))


@pytest.fixture
def from_files(write, as_csv):
    def load(mapped=MAPPED, **changed):
        lines = []
        for name, rows in (TABLES | changed).items():
            write(f"{name}.csv", as_csv(rows))
            columns = ", ".join(f'"{key}" = "{title}"' for key, title in mapped.get(name, {}).items())
            lines.append(f'{name} = {{ file = "{name}.csv", columns = {{ {columns} }} }}')
        return npvopt.load_study(write("study.toml", SETTINGS + "\n".join(lines)))

    return load


@pytest.fixture
def from_book(write, as_xlsx):
    def load(**changed):
        options = [[f"{name}.columns.{key}", title] for name, each in MAPPED.items() for key, title in each.items()]
        sheets = {"Study": [*map(list, tomllib.loads(SETTINGS).items()), *options]}
        sheets |= {name.title(): rows for name, rows in (TABLES | changed).items()}
        return npvopt.load_study(write("study.xlsx", as_xlsx(sheets)))

    return load


def test_files_sheets_and_a_stored_run_give_the_study_that_toml_does(stated, from_files, from_book, write):
    assert from_files() == stated
    assert from_book() == stated
    assert npvopt.load_study(write("stored.toml", study_toml(stated))) == stated


def test_columns_that_a_register_may_have_for_itself_wait_to_be_mapped(from_files, caplog):
    study = from_files(mapped={})
    assert {(each.price, each.expected_life, each.waiting, each.length) for each in study.components} == {
        (None, None, False, None)
    }
    assert {(each.length_unit, each.on_order) for each in study.parts} == {(None, ())}
    assert 'columns = { price = "Price", expected_life = "Expected life", waiting = "Waiting" }' in caplog.text
    assert 'columns = { length_unit = "Length unit", on_order = "On order" }' in caplog.text
    assert '"Length (m)" has no effect, since no part has a length_unit' in caplog.text


def test_a_table_of_parts_may_have_a_hazard_and_a_mode_of_its_own(from_files):
    parts = [
        ["name", "law", "mean", "price", "lead_time", "corrective_cost", "preventive_cost", "Hazard", "Mode"],
        ["main", "exponential", 50, 1, 1, 1, 1, "none", "duty"],
        ["pump", "exponential", 50, 1, 1, 1, 1, "flammable", "standby"],
    ]
    assert from_files(mapped={}, parts=parts).parts[1].life.mean == 50


@pytest.mark.parametrize("name", ["repairs", "limits", "consequences"])
def test_a_sheet_is_read_only_if_it_has_the_required_columns(from_book, name, caplog):
    own = [["Date", "part", "cost", "value", "period"], ["2020-01-01", "pump", 3, 4, 5]]
    plain = {"components": [["name", "part", "Price", "Expected life", "Waiting"], ["P1", "pump"]], "limits": [["x"]]}
    plain["parts"] = [TABLES["parts"][0], TABLES["parts"][2]]
    plain["repairs"] = [TABLES["repairs"][0], ["seal", "pump", "weibull", 3, 38, None, None, 6]]
    assert getattr(from_book(**plain | {name: own}), name) == ()
    assert f'sheet "{name.title()}": it has no column' in caplog.text


@pytest.mark.parametrize(
    "rows",
    [
        [["name", "part", "length"], ["M1", "main", 1.25]],
        [["name", "part", "Length_m"], ["M1", "main", 1250]],
        [["name", "part", "Length in metres"], ["M1", "main", "1 250"]],
        [["name", "part", "Length (km)"], ["M1", "main", "1250 m"]],
        [["name", "part", "Length", "Length unit"], ["M1", "main", 1250, "m"]],
        [["All lengths are in metres"], ["name", "part", "Length"], ["M1", "main", 1250]],
        [["name", "part", "Length"], [None, None, "m"], ["M1", "main", 1250]],
    ],
)
def test_a_length_is_converted_to_its_parts_unit(from_files, rows):
    study = from_files(mapped={"parts": MAPPED["parts"]}, components=rows, limits=TABLES["limits"][:2])
    assert study.components[0].length == 1.25


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        (
            {"components": [["name", "part", "Length (spans)"], ["P1", "main", 3]]},
            'row 2, column "Length (spans)": a length in "spans" cannot be turned into "km". Say what is meant with',
        ),
        ({"limits": [["measure", "at_most"], ["spends", 3]]}, 'limits.csv, row 2, column "measure"'),
        ({"limits": [["measure", "at_most", None], ["jobs", "three"]]}, 'row 2, column "at_most": "three" is not a'),
        ({"limits": [["measure", "at_most", None, None], ["jobs", 3, None, 2]]}, "the list has an empty cell"),
        (
            {"repairs": [TABLES["repairs"][0], ["burst", "main", "table", None, None, "9; 5", "1; 2", 1]]},
            'repairs.csv, row 2, column "ages": 5 comes after 9',
        ),
        (
            {"limits": TABLES["limits"][:2], "parts": [*TABLES["parts"][:2], [*TABLES["parts"][2][:-1], 2]]},
            '"2" may be a quantity or a date',
        ),
    ],
)
def test_a_fault_is_told_once_at_its_cell(from_files, refusal, changed, words):
    message = refusal(from_files, mapped={"parts": MAPPED["parts"]}, **changed)
    assert words in message
    assert "problems" not in message


def test_a_total_that_is_no_entry_is_left_out(from_files, stated):
    assert from_files(limits=[*TABLES["limits"], ["Total", *[None] * 6, 6_000_000]]) == stated


def test_spares_on_order_may_be_a_quantity_beside_a_date(from_files):
    header, main, pump = TABLES["parts"]
    parts = [[*header, "Due"], [*main, None, 0], [*pump[:-1], 3, "2028-01-01"]]
    study = from_files(mapped={"parts": MAPPED["parts"] | {"on_order.at": "Due"}}, parts=parts)
    assert [[(each.at, each.quantity) for each in part.on_order] for part in study.parts] == [[], [(1, 3)]]


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames_need_no_mapping_and_may_hold_tables(stated, library):
    frames = pytest.importorskip(library)
    keys = tomllib.loads(TOML)
    keys["parts"][1]["on_order"][1] |= {"at": 2028.0, "quantity": 1}
    keys["limits"] = [{key: str(value) for key, value in limit.items()} for limit in keys["limits"]]
    keys["limits"][4]["components"], keys["limits"][5]["parts"] = "P1", "main; pump"
    tables = {name: frames.DataFrame(keys[name]) for name in TABLES}
    assert npvopt.Study(**keys | tables) == stated
