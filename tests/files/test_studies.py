import pytest

import npvopt
from npvopt.files.study_export import study_toml

ONE = 'components = [{ name = "A", part = "pump" }]'
RECORDS = "time,event,part\n10,1,pump\n14,1,pump\n17,1,pump\n20,0,pump\n1,1,seal\n2,1,seal\n"
SHEETS = {
    "Study": [
        ["key", "value"],
        ["Name", "study"],
        ["Horizon (months)", 360],
        ["start_year", 2027],
        ["Discount rate", 0.05],
    ],
    "Parts": [
        ["Name", "Law", "Shape", "Scale", "Price", "Lead time (months)", "Corrective cost", "Preventive cost"],
        ["pump", "Weibull", 5, 40, 150, 6, 900, 80],
    ],
    "Components": [["name", "part"], ["A", "pump"]],
}


def test_every_example_reads_back_equal(example, write):
    paths = list(example("station").parent.rglob("*.toml"))
    assert len(paths) > 10
    for path in paths:
        study = npvopt.load_study(path)
        assert npvopt.load_study(write("copy.toml", study_toml(study))) == study
        assert npvopt.Study.model_validate_json(study.model_dump_json(exclude_none=True)) == study


def test_parts_may_be_a_table(write, pumps, as_csv):
    write("parts.csv", as_csv(SHEETS["Parts"]))
    expected = pumps(ONE)
    path = write("study.toml", f'horizon = 30\nstart_year = 2027\ndiscount_rate = 0.05\nparts = "parts.csv"\n{ONE}')
    assert npvopt.load_study(path) == expected


def test_a_workbook_is_the_same_study(write, pumps, as_xlsx):
    more = {
        "Plan": [["component", "year"], ["A", 2030]],
        "Search": [
            ["max_regret", "15 %"],
            ["dates", 2028, 2031.5],
            ["Yearly budget", "1 000,5; 200"],
            ["age_limits.start", "18 months"],
            ["min_cvar.level", 0.05],
            ["min_cvar.value", -500],
        ],
        "Sensitivity": [["high", "low", "path"], ["7%", "3%", "discount_rate"], [50, "30,5", "parts.pump.life.scale"]],
    }
    top = """
        plan.replacements = [{ component = "A", at = 3 }]
        sensitivity = { discount_rate = [0.03, 0.07], "parts.pump.life.scale" = [30.5, 50] }
        [search]
        max_regret = 0.15
        dates = [1, 4.5]
        yearly_budget = [1000.5, 200]
        age_limits = { start = 1.5 }
        min_cvar = { level = 0.05, value = -500 }
    """
    assert npvopt.load_study(write("book.xlsx", as_xlsx(SHEETS | more))) == pumps(ONE + top)
    assert npvopt.load_study(write("book.xlsx", as_xlsx(SHEETS | {"Plan": []}))) == pumps(ONE)


def test_a_workbooks_problems_name_their_cells(write, as_xlsx, refusal):
    faulty = {
        "Study": [["horizon", "long"], ["discount_rate", 7.5], ["start_yer", 2027]],
        "Parts": [SHEETS["Parts"][0], ["pump", "weibull", -5, 40, 150, 6, 900, 80]],
        "Plan": [["component", "at"], ["B", 3]],
        "Search": [["max_quantity", 0]],
    }
    message = refusal(npvopt.load_study, write("book.xlsx", as_xlsx(SHEETS | faulty)))
    assert message.startswith("6 problems")
    for words in (
        'sheet "Study", row 1 ("horizon"): "long" is not a number',
        'sheet "Study", row 2 ("discount_rate"): 7.5 looks like a percentage',
        'row 3 ("start_yer"): unknown key. Did you mean "start_year"?',
        'sheet "Parts", row 2, column "Shape": -5 is not above 0',
        'sheet "Plan", row 2, column "component": unknown component "B"',
        'sheet "Search", row 1 ("max_quantity")',
    ):
        assert words in message


def test_a_register_is_not_a_study(write, as_xlsx, refusal):
    assert 'no sheet "study" or "parts"' in refusal(npvopt.load_study, write("a.xlsx", as_xlsx({"Components": []})))
    assert 'components = "a.csv"' in refusal(npvopt.load_study, write("a.csv", "name,part\n"))


def test_the_problems_of_a_study_and_its_register_come_at_once(write, pumps, refusal):
    write("fleet.csv", "Fleet\n\nname,part,age,count\nA,pmup,x,1\nB,pump,400,-1\nb,pump,3,1\n")
    message = refusal(pumps, 'components = "fleet.csv"\nfutures = "common"')
    assert message.startswith("6 problems")
    for words in (
        'study.toml, futures: "common" is not a choice',
        'fleet.csv, row 4, column "age": "x" is not a number',
        'fleet.csv, row 4, column "part": unknown part "pmup". Did you mean "pump"?',
        'fleet.csv, row 5, column "count": -1 is not above 0',
        'fleet.csv, row 5, column "age": the law of "pump" gives no chance',
        'fleet.csv, row 6, column "name": duplicate name',
    ):
        assert words in message


def test_a_missing_register_hides_no_other_problem_and_causes_none(write, pumps, refusal):
    write("fleet.csv", "")
    message = refusal(pumps, 'components = "flet.csv"\nfutures = 3\nplan.replacements = [{ component = "A", at = 1 }]')
    assert message.startswith("2 problems")
    assert 'no such file. Did you mean "fleet.csv"?' in message


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("price = 5%", 'in quotes: "5%"'),
        ("price = 1,5", "decimal point"),
        ("name = “A”", "straight quotes"),
        ('parts = "C:\\data\\parts.csv"', "write / in place of"),
        ("horizon = 1", "given twice"),
        ('[search]\ncomponents = "a.csv"', "Move this line above the first [table]"),
    ],
)
def test_slips_in_toml_get_their_mend(pumps, refusal, line, words):
    assert words in refusal(pumps, line)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_in_another_encoding(write, pumps, tmp_path, encoding):
    study = pumps(f'{ONE}\ncurrency = "k€"\nname = "Été"')
    text = (tmp_path / "study.toml").read_text("utf-8").replace("\n", "\r\n")
    assert npvopt.load_study(write("other.toml", text.encode(encoding))) == study


def test_a_life_is_fitted_to_its_parts_own_records(write, pumps, as_xlsx):
    life = npvopt.fit(write("failures.csv", RECORDS), law="weibull", part="pump").life
    study = pumps(ONE, '{ law = "weibull", records = "failures.csv" }')
    assert study.parts[0].life == life
    assert 15 < life.scale < 20
    assert "records" not in study_toml(study)
    parts = [["name", "law", "records", *SHEETS["Parts"][0][4:]], ["pump", "weibull", "Failures", 150, 6, 900, 80]]
    book = as_xlsx(SHEETS | {"Parts": parts, "Failures": [line.split(",") for line in RECORDS.split()]})
    assert npvopt.load_study(write("book.xlsx", book)) == study


@pytest.mark.parametrize(
    ("records", "life", "words"),
    [
        (RECORDS, 'records = "r.csv"', 'entry 1 ("pump"), life.law: missing'),
        (RECORDS, 'law = "weibull", records = "r.csv", shape = 2', "life.shape: records give the law's parameters"),
        (RECORDS, 'law = "weibull", records = 3', "life.records: 3 is not a file's path"),
        (RECORDS, 'law = "weibull", records = "r.csv", observed_from = "soon"', "life.observed_from"),
        ("time,event\n3,0\n", 'law = "weibull", records = "r.csv"', "r.csv: the records hold no failure"),
        ("time,event\n-3,1\n", 'law = "weibull", records = "r.csv"', 'r.csv, row 2, column "time": -3 is negative'),
    ],
)
def test_a_life_that_cannot_be_fitted_is_one_problem(write, pumps, refusal, records, life, words):
    write("r.csv", records)
    message = refusal(pumps, ONE, f"{{ {life} }}")
    assert words in message
    assert "problems" not in message
