"""A study whose rates and lives point to a log of work orders, with lengths and covariates."""

import runpy
import shutil
from pathlib import Path

import pytest

import npvopt
from npvopt.files.readings import reading_toml
from npvopt.files.study_export import study_toml
from npvopt.model.schema import reading_of

EXAMPLES = Path(__file__).parents[3] / "examples"
VALUES = {
    "Burst": "repair",
    "Seal leak": "repair",
    "Breakdown": "failure",
    "Renewal": "preventive",
    "Inspection": "ignore",
}
VALUES_KEY = "values = { " + ", ".join(f'"{code}" = "{kind}"' for code, kind in VALUES.items()) + " }"
FROM_THE_LOG = f'law = "weibull", records = "work-orders.csv", observed_from = 2012, {VALUES_KEY}'
STUDY = """
start_year = 2027
horizon = 10
discount_rate = "4%"
components = {components}
plan.replacements = [{{ component = "M001", at = 2028 }}, {{ component = "P01", at = 2029 }}]

[[parts]]
name = "cast iron"
{length_unit}
price = 200
preventive_cost = 50

[[parts]]
name = "pump"
life = {life}
price = 40
lead_time = 0.2
corrective_cost = 90
preventive_cost = 10

[[repairs]]
name = "burst"
part = "cast iron"
rate = {rate}
cost = 8
"""
REGISTER = '{ file = "register.csv", columns = { name = "Tag", part = "Type" } }'
STATED = '{ law = "weibull", shape = 3, scale = 15 }'


@pytest.fixture
def water(tmp_path, write):
    for name in ("register.csv", "work-orders.csv"):
        shutil.copy(EXAMPLES / "water-company" / name, tmp_path)

    def load(rate="register = true", life=None, components=REGISTER, length_unit='length_unit = "km"', more=""):
        rate, life = (keys and (keys if keys[0] == "{" else f"{{ {FROM_THE_LOG}, {keys} }}") for keys in (rate, life))
        text = STUDY.format(rate=rate, life=life or STATED, components=components, length_unit=length_unit)
        return npvopt.load_study(write("study.toml", text + more))

    return load


@pytest.fixture(scope="module")
def fitted():
    def fit(part, covariate):
        folder = EXAMPLES / "water-company"
        window = {"observed_from": 2012, "observed_until": 2027, "register": folder / "register.csv"}
        options = {"values": VALUES, "columns": {"length": "Length (km)"}, "covariates": [covariate]}
        return npvopt.fit(folder / "work-orders.csv", law="weibull", part=part, **window, **options)

    return fit("cast iron", "Soil"), fit("pump", "Customers")


def test_the_example_is_what_its_generator_writes_and_gives_back_its_laws(tmp_path, fitted):
    generator = runpy.run_path(str(EXAMPLES / "water_company.py"))
    generator["write"](tmp_path)
    for path in tmp_path.iterdir():
        assert path.read_text("utf-8") == (EXAMPLES / "water-company" / path.name).read_text("utf-8")
    [bursts] = fitted[0].repair_fits
    for name, truth in generator["BURSTS_PER_KM"]._asdict().items():
        assert bursts.parameters[name].low < truth < bursts.parameters[name].high


@pytest.mark.parametrize("register", ["true", '"register.csv"'])
def test_a_study_from_records_is_that_with_its_laws_and_factors_typed_in(water, write, fitted, register):
    mains, pumps = fitted
    study = water(f'register = {register}, covariates = ["Soil"]', f'register = {register}, covariates = ["Customers"]')
    factors = {name: {"burst": factor} for name, factor in mains.factors["rate"].items()}
    factors |= {name: {"life": factor} for name, factor in pumps.factors["life"].items()}
    typed = water(STATED).model_dump(exclude_none=True)
    typed["repairs"][0]["rate"] = mains.rate
    typed["parts"][1]["life"] = pumps.life
    typed["components"] = [each | {"factors": factors[each["name"]]} for each in typed["components"]]
    assert study == npvopt.Study(**typed) == npvopt.load_study(write("stored.toml", study_toml(study)))
    assert len({each.factors.get("burst") for each in study.components} - {None}) == 2


def test_an_origin_moves_the_law_and_the_factors_and_leaves_each_units_hazard(water):
    def hazards(keys):
        study = water(f'register = true, covariates = ["Customers"]{keys}')
        rate = study.repairs[0].rate
        return rate.scale, [each.factors["burst"] / rate.scale**rate.shape for each in study.components[:9]]

    plain, counted = hazards(""), hazards(", origins = { Customers = 900 }")
    assert counted[1] == pytest.approx(plain[1], rel=1e-3)
    assert counted[0] != pytest.approx(plain[0], rel=0.01)


def test_a_rate_is_for_the_parts_unit_of_length(water):
    by_km = water().repairs[0].rate
    by_metre = water('register = "register.csv"', length_unit='length_unit = "m"').repairs[0].rate
    assert by_metre.scale == pytest.approx(by_km.scale * 1000 ** (1 / by_km.shape), rel=1e-5)


def test_a_component_takes_its_factor_by_name_or_by_its_own_columns_and_keeps_its_own(water, write, fitted):
    clay = max(fitted[0].factors["rate"].values())
    rows = "name,part,installed,Soil,burst factor\nM001,cast iron,1950,,2\nNew,cast iron,2020,Clay,\nP01,pump,2020,,"
    write("own.csv", rows)
    study = water('register = "register.csv", covariates = "Soil", uncertainty = true', components='"own.csv"')
    assert [each.factors for each in study.components] == [
        {"burst": pytest.approx(2 * fitted[0].factors["rate"]["M001"])},
        {"burst": pytest.approx(clay)},
        None,
    ]
    assert study.repairs[0].rate == fitted[0].uncertain_rate


def test_the_reading_of_a_rate_can_be_pinned_in_the_study(water):
    study = water('register = "register.csv", columns = { length = "Length (km)" }')
    pins = reading_toml(reading_of(study))
    assert '[reading."repairs.cast iron.burst.rate.register"]' in pins
    assert water('register = "register.csv"', more=pins) == study
    skipping = '[reading."repairs.cast iron.burst.rate.register"]\nskip_rows = [2, 3, 4]'
    assert water('register = "register.csv"', more=skipping).repairs[0].rate.fitted.units == 147


def test_two_modes_of_repair_that_count_the_same_rows_get_a_warning(water, caplog):
    water(
        more=f'[[repairs]]\nname = "leak"\npart = "cast iron"\ncost = 1\nrate = {{ {FROM_THE_LOG}, register = true }}'
    )
    assert 'counts the same repairs as that of "burst"' in caplog.text


@pytest.mark.parametrize(
    ("rate", "options", "words"),
    [
        ('register = "register.csv", columns = { length = "Length" }', {"length_unit": ""}, "Give it length_unit"),
        ('register = "register.csv", columns = { length = "" }', {}, "Map them with columns = { length"),
        ('register = true, covariates = ["Soyl"]', {}, 'Did you mean "Soil"?'),
        (
            'register = "register.csv", covariates = ["Soil"]',
            {"components": '"own.csv"'},
            'no unit on record has "peat"',
        ),
        ('register = "register.csv", covariates = ["Zone"]', {"components": '"own.csv"'}, 'no factor for "New"'),
    ],
)
def test_refusals(water, write, refusal, rate, options, words):
    write("own.csv", "name,part,installed,Soil\nM001,cast iron,1950,\nNew,cast iron,2020,peat\nP01,pump,2020,")
    message = refusal(water, rate, **options)
    assert words in message
    assert "problems" not in message


def test_a_workbook_holds_its_work_orders_and_their_meanings(write, as_xlsx):
    repair = {"name": "burst", "part": "main", "cost": 5, "law": "exponential", "records": "Orders", "register": True}
    repair |= {"observed_from": 2017, "values": "Leak=repair; Visit=ignore", "covariates": "Soil"}
    jobs = [("A", 2018, "Leak"), ("A", 2019, "Visit"), ("B", 2020, "Leak"), ("B", 2021, "Leak"), ("B", 2022, "Leak")]
    sheets = {
        "Study": [["horizon", 10], ["start_year", 2027], ["discount_rate", "5%"]],
        "Parts": [["name", "price", "preventive_cost"], ["main", 90, 10]],
        "Repairs": [list(repair), list(repair.values())],
        "Components": [["name", "installed", "Soil"], ["A", 1960, "chalk"], ["B", 1970, "clay"]],
        "Orders": [["Tag", "Date", "Job"], *jobs],
    }
    study = npvopt.load_study(write("book.xlsx", as_xlsx(sheets)))
    assert study.repairs[0].rate.mean == pytest.approx(10)
    assert [each.factors["burst"] for each in study.components] == pytest.approx([1, 3])
