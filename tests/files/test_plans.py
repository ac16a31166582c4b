import csv
import json
import zipfile

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

import npvopt
from npvopt import Replacement
from npvopt.files.plans import write_plan_files
from npvopt.files.study_export import study_toml
from npvopt.model.arguments import given_study
from npvopt.model.schema import reading_warnings

NAMES = [
    "=1+1",
    "+33",
    "-x",
    "@SUM(A1)",
    "'=quoted",
    "007",
    "1,5",
    'a "b"; c',
    "Total",
    "n/a",
    "<r>x</r>",
    "# 4",
    "泵",
]
ODD_NAMES = [
    "#N/A",
    "#DIV/0!",
    "#FORMULA",
    "Err:502",
    "---",
    "Note: x",
    "_x000D_",
    "\u200bA",
    "action",
    "sep=;",
    "\uffff",
]
FILES = ("plan.toml", "plan.csv", "plan.xlsx")


def fleet(**settings):
    life = {"law": "weibull", "shape": 3, "scale": 40}
    part = {"name": "=part", "life": life, "price": 100, "lead_time": 1, "corrective_cost": 9, "preventive_cost": 20}
    components = [{"name": name, "part": "=part"} for name in NAMES] + [{"name": "fan", "part": "=part", "count": 3}]
    return npvopt.Study(horizon=5, discount_rate=0, parts=[part], components=components, **settings)


PLAN = npvopt.Plan(
    replacements=[{"component": name, "at": index / 12} for index, name in enumerate(NAMES)]
    + [{"component": "fan", "at": 3.125, "min_age": 1.125, "fixed": True}, {"component": "fan-2", "at": 7}],
    orders=[{"part": "=part", "at": 3.1, "quantity": 2}, {"part": "=part", "at": 0, "fixed": True}],
    age_limits=[{"component": "fan", "age": 0.1 + 0.2, "fixed": True}, {"component": "=1+1", "age": 12.125}],
)


@pytest.mark.parametrize("settings", [{}, {"start_year": 2027, "currency": "k€ (2027)"}])
@pytest.mark.parametrize("plan", [PLAN, npvopt.Plan()])
def test_a_plan_survives_the_round_trip(tmp_path, caplog, settings, plan):
    study = fleet(**settings)
    write_plan_files(study, plan, tmp_path)
    assert [npvopt.load_plan(tmp_path / name, study) for name in FILES] == [plan] * 3
    assert not caplog.text


@settings(max_examples=25)
@given(st.lists(st.text(max_size=6), max_size=4))
@example(ODD_NAMES)
@example(["Total"])
def test_a_plan_reads_back_whatever_its_names(tmp_path_factory, names):
    folder, part = tmp_path_factory.mktemp("plan"), dict(fleet().parts[0])
    for name in names:
        try:
            tables = {"parts": [part | {"name": name}], "components": [{"name": name, "part": name}]}
            study = npvopt.Study(horizon=5, discount_rate=0, **tables)
        except npvopt.InputError:
            continue
        plan = npvopt.Plan(
            replacements=[npvopt.Replacement(name, 1)],
            orders=[npvopt.Order(name, 2)],
            age_limits=[npvopt.AgeLimit(name, 3)],
        )
        write_plan_files(study, plan, folder)
        assert [npvopt.load_plan(folder / file, study) for file in FILES] == [plan] * 3


@pytest.mark.parametrize("name", [*FILES, "result.json", "elsewhere.json", "study.toml"])
def test_a_stored_plan_keeps_its_calendar_dates(tmp_path, write, name):
    plan = npvopt.Plan(replacements=[npvopt.Replacement("fan", 3.5)], orders=[npvopt.Order("=part", 1 + 1 / 12)])
    study = fleet(start_year=2027, plan=plan)
    write_plan_files(study, plan, tmp_path)
    write("study.toml", study_toml(study))
    write("run.json", json.dumps({"study": {"start_year": 2027}}))
    write("result.json", json.dumps({"command": "optimize", "plan": plan.to_dict()}))
    write("elsewhere.json", json.dumps({"command": "optimize", "start_year": 2027, "plan": plan.to_dict()}))
    later = npvopt.load_plan(tmp_path / name, fleet(start_year=2028))
    assert (later.replacements[0].at, later.orders[0].at) == (2.5, 1 / 12)
    assert npvopt.load_plan(tmp_path / name, tmp_path / "study.toml") == plan
    assert fleet(start_year=2028, reference=npvopt.load_plan(tmp_path / name)).reference == later


@pytest.mark.parametrize("name", FILES)
def test_last_years_plan_is_a_reference_as_it_stands(tmp_path, refusal, name):
    jobs = [("fan", 0), ("Total", 0.5), ("007", 2), ("1,5", 3)]
    write_plan_files(fleet(start_year=2027), npvopt.Plan(replacements=[Replacement(*each) for each in jobs]), tmp_path)
    ages = {"fan": 1, "Total": 30, "007": 30}
    components = [{"name": each, "part": "=part", "age": age} for each, age in ages.items()]
    later = fleet(start_year=2028).model_copy(update={"components": components})
    study = given_study(later, reference=tmp_path / name)
    assert study.reference == npvopt.Plan(replacements=[Replacement("007", 1)])
    warnings = " ".join(reading_warnings(study))
    assert "left out: the replacement of Total in Jul 2027." in warnings
    assert "entries for 1,5 are left out" in warnings
    assert 'unknown component "1,5"' in refusal(npvopt.load_plan, tmp_path / name, later)


def test_names_stay_text(tmp_path):
    write_plan_files(fleet(), PLAN, tmp_path)
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig") as file:
        assert not [cell for row in csv.reader(file) for cell in row if cell.startswith(tuple("=+-@"))]
    with zipfile.ZipFile(tmp_path / "plan.xlsx") as book:
        assert b"<f>" not in book.read("xl/worksheets/sheet1.xml")


def test_the_workbook_has_costs_and_the_spend_by_year(tmp_path):
    dated = npvopt.Plan(replacements=PLAN.replacements, orders=PLAN.orders)
    write_plan_files(fleet(start_year=2027, currency="k€", search={"yearly_budget": [2000, 600]}), dated, tmp_path)
    book = CalamineWorkbook.from_path(tmp_path / "plan.xlsx")
    actions, spend = (book.get_sheet_by_index(index).to_python() for index in (0, 1))
    assert ["replace", "fan", "=part", 2030.125, "", 1.125, "", True, 360] in actions
    assert sum(row[-1] or 0 for row in actions[1:]) == 2220
    assert spend == [
        ["year", "replacements (k€)", "orders (k€)", "total (k€)", "budget (k€)"],
        [2027, 1440, 100, 1540, 2000],
        [2028, 120, 0, 120, 600],
        [2029, 0, 0, 0, 600],
        [2030, 360, 200, 560, 600],
        [2031, 0, 0, 0, 600],
        ["Total", 1920, 300, 2220, ""],
    ]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "Component;Part;Date;Qty;Age limit\nFAN;;2028;;\n;=part;2029;2;\n007;;;;18 months\n"),
        ("a.csv", "what,name,when,quantity,age\nReplacement,fan,1,1,\nbuy,=part,24 months,2,\nage_limit,007,,,1.5\n"),
        ("a.txt", "component\tpart\tat\tquantity\tage\nfan\t\t1\n\t=part\t2\t2\n007\t\t\t\t1.5\n"),
        (
            "a.toml",
            '[[plan.replacements]]\ncomponent = "fan"\nat = 2028-01-01\n[[plan.orders]]\npart = "=part"\nat = 2\n'
            'quantity = 2\n[[plan.age_limits]]\ncomponent = "007"\nage = 1.5',
        ),
    ],
)
def test_plans_typed_by_hand(write, name, text):
    assert npvopt.load_plan(write(name, text), fleet(start_year=2027)).to_dict() == {
        "replacements": [{"component": "fan", "at": 1}],
        "orders": [{"part": "=part", "at": 2, "quantity": 2}],
        "age_limits": [{"component": "007", "age": 1.5}],
    }


def test_a_results_json_is_a_plan(write):
    assert npvopt.load_plan(write("result.json", json.dumps({"format": 1, "plan": PLAN.to_dict()}))) == PLAN


def test_all_the_problems_of_a_table_at_once(write, refusal):
    text = "action,component,at,quantity\nreplace,fann,1,\nreplce,fan,1,\n"
    text += "replace,fan,2031,\nreplace,fan,x,2\nreplace,fan,,\n"
    message = refusal(npvopt.load_plan, write("plan.csv", text), fleet())
    assert message.startswith("6 problems")
    for words in (
        'row 2, column "component": unknown component "fann". Did you mean "fan"?',
        'row 3, column "action": unknown action "replce". Did you mean "replace"?',
        'row 4, column "at": 2031 looks like a calendar year, but the study has no start_year',
        'row 5, column "at": "x" is not a date',
        'row 5, column "quantity": replacements take no quantity',
        'row 6, column "at": missing',
    ):
        assert words in message


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.toml", "horizon = 3", "a.toml: there is no plan in it"),
        ("a.json", "[1]", "there is no plan in it"),
        ("a.json", '{"plans": []}', "several plans"),
        ("a.json", '{"plan": ', "not valid JSON"),
        ("a.json", '{"plan": {"orders": [{"part": "=part", "at": NaN}]}}', "not a finite number"),
        ("a.toml", '[plan]\norders = [{ part = "x", at = 1 }]', 'a.toml, plan.orders, entry 1 ("x"), part: unknown'),
    ],
)
def test_a_faulty_document(write, refusal, name, text, words):
    assert words in refusal(npvopt.load_plan, write(name, text), fleet())


def test_the_workbook_lists_the_changes_with_their_worth_and_the_limits(tmp_path):
    reference = npvopt.Plan(replacements=[Replacement("fan", 1), Replacement("007", 2)])
    plan = npvopt.Plan(replacements=[Replacement("fan", 3)], orders=[npvopt.Order("=part", 0)])
    limits = [{"name": "allowance", "measure": "spend", "period": 3, "at_most": 200}]
    study = fleet(start_year=2027, reference=reference, limits=limits)
    result = npvopt.evaluate(study, plan, points=64, explain=True).to_dict()
    write_plan_files(study, plan, tmp_path, result)
    book = CalamineWorkbook.from_path(tmp_path / "plan.xlsx")
    changes, periods = (book.get_sheet_by_name(name).to_python() for name in ("Changes", "Limits"))
    assert changes[0] == [
        "action",
        "change",
        "component",
        "part",
        "year before",
        "year now",
        "quantity now",
        "worth",
        "standard error",
    ]
    worths = sorted((each["worth"]["value"] for each in result["explanation"]["changes"]), reverse=True)
    assert [row[7] for row in changes[1:]] == worths
    assert {tuple(row[:6]) for row in changes[1:]} == {
        ("replace", "dropped", "007", "", 2029, ""),
        ("replace", "moved", "fan", "", 2028, 2030),
        ("order", "added", "", "=part", "", 2027),
    }
    assert periods[1:] == [
        ["allowance", "spend", 2027, 2029, 200, 100, 0, 480, True],
        ["allowance", "spend", 2030, 2031, 200, 360, 0, 0, False],
    ]
    assert npvopt.load_plan(tmp_path / "plan.xlsx", study) == plan
