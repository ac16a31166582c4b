"""A part's life that points to records."""

import pytest

import npvopt
from npvopt.files.study_export import study_toml
from npvopt.model.laws import LAWS

COMPONENTS = """components = [
    { name = "A", part = "pump", installed = 2019 },
    { name = "B", part = "pump", age = 12, count = 2 },
]"""
LOG = "Tag,Installed,Failed\nA,2001,2012\nA,2012,2019\n"
LIVES = "time,event,Site\n" + "".join(f"{age},{int(age < 17)},N\n" for age in (6, 9, 10, 12, 13, 15, 16, 17, 18))


def test_the_studys_components_are_the_register_until_its_start(write, pumps):
    write("log.csv", LOG)
    life = pumps(COMPONENTS, '{ law = "exponential", records = "log.csv", register = true }').parts[0].life
    assert life.mean == pytest.approx((11 + 7 + 8 + 2 * 12) / 2)
    assert (life.fitted.failures, life.fitted.units, life.uncertainty) == (2, 5, None)


def test_a_workbook_holds_its_own_log(write, as_xlsx):
    keys = {
        "name": "pump",
        "law": "weibull",
        "records": "Log",
        "register": True,
        "fix": "shape=1",
        "uncertainty": "yes",
    }
    keys |= {"price": 9, "lead_time": 1, "corrective_cost": 5, "preventive_cost": 1}
    sheets = {
        "Study": [["horizon", 10], ["start_year", 2027], ["discount_rate", "5%"]],
        "Parts": [list(keys), list(keys.values())],
        "Components": [["name", "part", "installed"], ["A", "pump", 2019]],
        "Log": [line.split(",") for line in LOG.split()],
    }
    life = npvopt.load_study(write("book.xlsx", as_xlsx(sheets))).parts[0].life
    assert (life.scale, life.uncertainty.scale) == pytest.approx(((11 + 7 + 8) / 2, 2**-0.5), rel=1e-3)


def test_a_register_of_its_own(write, pumps):
    write("log.csv", LOG), write("fleet.csv", "name,part,installed\nA,pump,2019\nC,pump,2007\nD,fan,1990\n")
    study = pumps(COMPONENTS, '{ law = "exponential", records = "log.csv", register = "fleet.csv" }')
    assert study.parts[0].life.mean == pytest.approx((11 + 7 + 8 + 20) / 2)


def test_a_component_that_the_log_shows_to_be_younger_gets_a_warning(write, pumps, caplog):
    write("log.csv", LOG)
    life = '{ law = "exponential", records = "log.csv", register = true }'
    pumps(COMPONENTS, life)
    assert "older than they are" not in caplog.text
    pumps(COMPONENTS.replace("2019", "2001"), life)
    assert 'older than they are: "A"' in caplog.text


@pytest.mark.parametrize("law", LAWS)
def test_the_fits_uncertainty_reaches_the_study_its_copy_and_the_line_to_paste(write, pumps, law):
    result = npvopt.fit(write("r.csv", LIVES), law=law)
    [fit], study = result.fits, pumps(COMPONENTS, f'{{ law = "{law}", records = "r.csv", uncertainty = true }}')
    pasted = pumps(COMPONENTS, fit.uncertain_line.removeprefix("life = ")).parts[0].life
    life = study.parts[0].life
    assert life == result.uncertain_life == npvopt.load_study(write("copy.toml", study_toml(study))).parts[0].life
    for name, estimate in fit.parameters.items():
        assert getattr(life.uncertainty, name) == pytest.approx(estimate.stderr / estimate.value)
        assert getattr(pasted.uncertainty, name) == pytest.approx(estimate.stderr / estimate.value, rel=1e-3)
    assert (life.uncertainty.correlation is None) == (law == "exponential")
    assert life.fitted.failures == 7


def test_the_options_of_a_fit_are_keys_of_a_life(write, pumps):
    write("r.csv", LIVES + "1,1,S\n?,1,N\n")
    keys = 'fix = { shape = 2 }, where = { Site = "N" }, skip_bad_rows = true, uncertainty = { shape = "10%" }'
    life = pumps(COMPONENTS, f'{{ law = "weibull", records = "r.csv", {keys} }}').parts[0].life
    assert (life.shape, life.uncertainty.shape, life.uncertainty.scale) == (2, 0.1, None)
    assert life.scale == pytest.approx((sum(age**2 for age in (6, 9, 10, 12, 13, 15, 16, 17, 18)) / 7) ** 0.5)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("shape = 3", "life.shape: records give the law's parameters. Remove this, or write fix = { shape = ... }"),
        ("registre = true", 'life.registre: unknown key. Did you mean "register"?'),
        ('sheet = "t"', "life.sheet: this belongs to the table: records = { file = ..., sheet"),
        ('columns = { time = "t" }', 'there is no column "t" for time'),
        ("register = 3", "life.register: 3 is not a file's path"),
        ('register = "none.csv"', "none.csv: no such file"),
        ("fix = 3", "life.fix: 3 is not a parameter"),
        ('uncertainty = { mean = "5%" }', "life.uncertainty.mean: the weibull law has no mean"),
        ('where = { Sight = "N" }', "Sight"),
    ],
)
def test_a_slip_in_a_life_is_one_problem(write, pumps, refusal, keys, words):
    write("r.csv", LIVES)
    message = refusal(pumps, COMPONENTS, f'{{ law = "weibull", records = "r.csv", {keys} }}')
    assert words in message
    assert "problems" not in message
