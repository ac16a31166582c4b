"""Every key of a real plant, in TOML, in tables and in one workbook."""

import json
import runpy
import tomllib

import pytest
import tomli_w
from python_calamine import CalamineWorkbook

import npvopt
from npvopt.files.plans import write_plan_files
from npvopt.files.study_export import study_toml
from npvopt.model.breaches import broken_limits
from npvopt.model.fleet import Fleet
from npvopt.model.schema import reading_warnings

TOML = """
name = "study"
currency = "k€"
start_year = 2027
horizon = 6
discount_rate = 0.05
futures = "by-component"
escalation = { price = 0, work = -0.01, downtime = 0.02 }
conditions = { poor = 3, 4 = 2.5 }
systems = [
  { name = "feed", needed = 1, downtime_cost_per_day = 40 },
  { name = "air", downtime_cost_per_year = [0, 15.5] },
]
sites = [
  { name = "north", setup_cost = 60, dates = { start = 1, step = 3 }, max_replacements_per_date = 4 },
  { name = "south", dates = [1, 4] },
  { name = "yard" },
]
interventions = [
  { name = "rewind", part = "motor", cost = 30, age_removed = 0.6, hazard_factor = 0.5, duration = "2 weeks" },
]
components = [
  { name = "A", part = "motor", system = "feed", train = "1", site = "north", condition = "poor", replace_by = 4 },
  { name = "B", part = "motor", system = "feed", condition = "4", hazard_factor = 1.5, not_before = "never" },
  { name = "C", part = "motor", system = "air", site = "south", count = 2, not_before = 1 },
]
search = { total_budget = 900, interventions_per_component = 2, yearly_budget = [500, 600, 700] }
sensitivity = { "escalation.work" = [0, 0.02], "parts.motor.price" = [90, 120] }

[[parts]]
name = "motor"
life = { law = "weibull", shape = 3, scale = 40, uncertainty = { scale = "20%", shape = "150%", correlation = -0.3 } }
price = 100
lead_time = 1
corrective_cost = 50
preventive_cost = 20
repair_time = "10 days"
preventive_time = "2 days"
running_cost_per_year = 2
running_cost_growth = 0.04
depreciation_period = 30

[plan]
replacements = [{ component = "A", at = 1 }]
interventions = [{ component = "C", intervention = "rewind", at = 1, fixed = true }]

[reference]
interventions = [{ component = "A", intervention = "rewind", at = 4 }]
orders = [{ part = "motor", at = 0 }]
"""
TABLES = {
    "Parts": """
        name|Life||Uncertainty|||law|price|lead_time|Cost||Time (days)||Running cost||Depreciation
        |shape|scale|shape|scale|correlation||||corrective|preventive|repair|preventive|k€/year|growth|period
        motor|3|40|150%|20%|-0.3|weibull|100|1|50|20|10|2|2|4%|30""",
    "Systems": """
        System|needed|Downtime cost (k€/day)|downtime_cost_per_year|
        feed|1|40
        air|||0|15.5""",
    "Sites": """
        Site|Set-up cost|dates|dates.start|dates.step|max_replacements_per_date
        north|60||2028|36 months|4
        south||2028; 2031
        yard""",
    "Interventions": """
        name|part|cost|Age removed (%)|hazard_factor|Duration (weeks)
        rewind|motor|30|60|0.5|2""",
    "Components": """
        name|part|system|train|site|condition|replace_by|hazard_factor|not_before|count
        A|motor|Feed|1|north|Poor|2031
        B|motor|feed|-|-|4||1.5|Never
        C|motor|air||south||||2028|2""",
    "Plan": """
        component|intervention|year|fixed
        A||2028
        C|rewind|2028|yes""",
    "Reference": """
        action|component|part|year
        rewind|A||2031
        order||motor|2027""",
}
SETTINGS = {
    "Study": "name|study\ncurrency|k€\nstart_year|2027\nhorizon|6\ndiscount_rate|5%\nfutures|by-component",
    "Escalation": "work|-1%\ndowntime|0.02",
    "Conditions": "Grade|Meaning|Factor\npoor|worn|3\n4|aged|2.5",
    "Search": "total_budget|900\ninterventions_per_component|2\nyearly_budget|500; 600; 700",
    "Sensitivity": "escalation.work|0|2%\nparts.motor.price|90|0.12 M€",
}


def grid(text):
    def typed(cell):
        return json.loads(cell) if cell.lstrip("-").replace(".", "").isdigit() else cell or None

    return [[typed(cell) for cell in line.strip().split("|")] for line in text.strip().split("\n")]


@pytest.fixture
def plant(write):
    return npvopt.load_study(write("plant.toml", TOML))


@pytest.fixture
def workbook(write, as_xlsx):
    def read(**changes):
        sheets = {
            name: grid(rows) if isinstance(rows, str) else rows for name, rows in (TABLES | SETTINGS | changes).items()
        }
        return npvopt.load_study(write("plant.xlsx", as_xlsx(sheets)))

    return read


def test_one_workbook(plant, workbook):
    assert workbook() == plant


def test_tables_beside_a_study(plant, write, as_csv):
    for name, text in TABLES.items():
        write(f"{name}.csv", as_csv(grid(text)))
    document = tomllib.loads(TOML) | {name.lower(): f"{name}.csv" for name in TABLES}
    assert npvopt.load_study(write("tables.toml", tomli_w.dumps(document))) == plant


def test_the_copy_in_a_run_reads_back_equal(plant, write, pumps):
    assert npvopt.load_study(write("copy.toml", study_toml(plant))) == plant
    assert "reference" not in study_toml(pumps('components = [{ name = "A", part = "pump" }]'))


def test_plan_files(plant, write, tmp_path):
    write_plan_files(plant, plant.plan, tmp_path)
    for name in ("plan.toml", "plan.csv", "plan.xlsx"):
        plan = npvopt.load_plan(tmp_path / name, plant)
        assert (plan, reading_warnings(plan)) == (plant.plan, ())
        document = tomllib.loads(TOML) | {"reference": name}
        assert npvopt.load_study(write("next.toml", tomli_w.dumps(document))).reference == plant.plan
    book = CalamineWorkbook.from_path(tmp_path / "plan.xlsx")
    actions, spend, setups = (book.get_sheet_by_index(index).to_python() for index in range(3))
    work = 2.718281828459045**-0.01
    assert actions[2][:6] == ["intervention", "C", "motor", "south", "rewind", 2028]
    assert setups[1:] == [[2028, "north", pytest.approx(60 * work)], [2028, "south", 0]]
    assert [title.split()[0] for title in spend[0]] == [
        "year",
        "replacements",
        "interventions",
        "orders",
        "set-ups",
        "total",
        "budget",
    ]
    assert spend[2] == pytest.approx([2028, 100 + 20 * work, 60 * work, 0, 60 * work, 100 + 140 * work, 600])
    assert spend[-1][-1] == 900


@pytest.mark.parametrize(
    ("sheet", "old", "new", "words"),
    [
        ("Components", "Feed", "fed", 'row 2, column "system": unknown system "fed". Did you mean "feed"?'),
        ("Components", "Poor", "bad", 'row 2, column "condition": unknown grade'),
        ("Systems", "feed|1", "feed|3", 'row 2, column "needed"'),
        ("Systems", "0|15.5", "0|x", 'row 3, column "downtime_cost_per_year": "x" is not a number'),
        ("Sites", "60||", "60|2030|", "dates is given too"),
        ("Sites", "2028; 2031", "2028; 1999", 'row 3, column "dates": 1999 is '),
        ("Parts", "20%", "20", 'row 3, column "Uncertainty scale": 20 looks like a percentage'),
        ("Reference", "rewind", "rewnd", 'sheet "Reference", row 2, column "action": unknown action'),
        ("Plan", "rewind", "rewnd", 'row 3, column "intervention": unknown intervention'),
        ("Conditions", "2.5", "-1", 'sheet "Conditions", row 3 ("4")'),
        ("Escalation", "0.02", "2", 'row 2 ("downtime"): 2 looks like a percentage'),
        ("Sensitivity", "|90|", "|-20%|", "not a percentage"),
    ],
)
def test_a_mistake_is_named_at_its_cell(workbook, refusal, sheet, old, new, words):
    assert words in refusal(workbook, **{sheet: (TABLES | SETTINGS)[sheet].replace(old, new)})


@pytest.mark.parametrize(
    "rows",
    [
        [["key", "value", "note"], ["yearly_budget", 500, 600, 700]],
        [["key", "value", "note"], ["yearly_budget", "500", "600", "700", "By year."]],
        [["key", "value", "note"], ["yearly_budget", 0.5, 0.6, 0.7, "M€"]],
        [["key", "value", "note"], ["yearly_budget", "0.5; 0.6; 0.7", "Agreed, in M€"]],
        [["key", "unit", "value"], ["yearly_budget", "M€/year", 0.5, 0.6, 0.7]],
        [["Amounts in M€"], ["key", "value"], ["yearly_budget", 0.5, 0.6, 0.7]],
        [["yearly_budget", 500], [None, 600], [None, 700]],
        [["yearly_budget", *((value, '0.0 "M€"') for value in (0.5, 0.6, 0.7))]],
        [["yearly_budget", "kEUR 500", "600 k€ per year", "kEUR 700"]],
        [["yearly_budget", "500,600,700.0,"]],
    ],
)
def test_a_list_as_people_type_it(workbook, rows):
    assert workbook(Search=rows).search.yearly_budget == (500, 600, 700)


def test_a_list_with_a_gap_or_a_word_in_it_is_refused(workbook, refusal):
    assert "empty cell" in refusal(workbook, Search=[["yearly_budget", 500, None, 700]])
    assert '"tbd" is not a number' in refusal(workbook, Search=[["yearly_budget", 500, "tbd", 700]])


def test_where_and_columns_in_a_workbook(plant, workbook):
    study = SETTINGS["Study"] + "\ncomponents.where.part|motor; fan\ncomponents.columns.name|Tag"
    assert workbook(Study=study, Components=TABLES["Components"].replace("name", "Tag") + "\nD|boiler") == plant


def test_a_registers_own_columns_do_nothing_in_a_study_that_does_not_define_them(register, caplog):
    own = register("name,part,Site,System,Train,Condition,Running cost\nA,pump,North,Cooling,1,good,4\n")
    assert own == register("name,part\nA,pump\n")
    assert '"Site" has no effect, since the study has no sites' in caplog.text
    assert register("name;part;condition\nA;pump;2,5\n")[0].condition == 2.5


@pytest.mark.parametrize(
    ("cells", "warned"),
    [
        ("1 4", True),
        ("3 ", True),
        ("3 3", True),
        ("3,0 2,0", True),
        ("72,5 40", True),
        ("1 1", False),
        ("1 2,5", False),
    ],
)
def test_scores_that_are_read_as_factors_get_one_warning(register, caplog, cells, warned):
    register("name;part;Condition\nA;pump;{}\nB;pump;{}".format(*cells.split(" ")))
    assert caplog.text.count("its numbers multiply each unit's hazard") == warned


def test_the_utility_is_what_its_script_writes_and_its_reference_keeps_the_limits(example, write):
    folder = example("station").parent
    study = npvopt.load_study(folder / "utility.xlsx")
    assert npvopt.load_study(write("again.xlsx", runpy.run_path(folder / "utility.py")["utility"]())) == study
    assert study.reference.replacements
    assert (broken_limits(Fleet(study), study.reference), reading_warnings(study)) == ([], ())
