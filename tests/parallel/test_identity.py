import pytest

import npvopt
from npvopt.model.schema import with_warnings
from npvopt.parallel.identity import identity, refuse_another_run


def differences(stored, study, options):
    try:
        refuse_another_run("run", stored, study, options)
    except npvopt.InputError as refusal:
        return str(refusal).splitlines()[1:-1]
    return []


def changed(study, change):
    data = study.model_dump(exclude_none=True)
    change(data)
    return npvopt.Study.model_validate(data)


def test_another_run_is_refused_with_what_differs(case):
    stored = identity(case("station"), {"seed": 0, "max_regret": None})
    dearer = changed(case("station"), lambda data: data["parts"][1].update(price=2100))
    assert differences(stored, dearer, {"seed": 1, "max_regret": 0}) == [
        "- the option seed was 0, and is now 1",
        "- the option max_regret was not set, and is now 0",
        '- the study\'s parts, entry 2 ("transformer"), price was 2000, and is now 2100',
    ]


def test_a_key_that_was_not_stored_counts_as_its_default(case):
    study = changed(case("station"), lambda data: data["parts"][0].update(payment="order"))
    stored = identity(study, {"plan": {"orders": []}})
    del stored["study"]["compounding"], stored["study"]["parts"][0]["payment"], stored["study"]["plan"]
    assert differences(stored, study, {"plan": {"orders": [], "age_limits": []}, "sampler": None}) == []
    later = changed(study, lambda data: data["parts"][0].update(payment="delivery"))
    [line] = differences(stored, later, {"plan": {"orders": []}})
    assert 'payment was not set, and is now "delivery"' in line


def test_a_stored_key_may_not_go_back_to_its_default(case):
    stored = identity(changed(case("station"), lambda data: data.update(compounding="annual")), {})
    assert differences(stored, case("station"), {}) == [
        '- the study\'s compounding was "annual", and is now "continuous"'
    ]


@pytest.mark.parametrize(
    ("first_release", "before", "after", "same"),
    [
        (True, 4096, None, True),
        (True, 4096, 4096, True),
        (True, None, None, True),
        (True, 512, None, False),
        (True, 4096, 512, False),
        (False, 4096, None, False),
    ],
)
def test_the_first_releases_default_points_match_unset_ones(first_release, before, after, same):
    stored = identity(None, {"points": before})
    if first_release:
        del stored["version"]
    assert (differences(stored, None, {"points": after}) == []) == same


def test_reading_warnings_are_no_part_of_a_run(case):
    assert (
        differences(identity(with_warnings(case("station"), ["A column was left alone."]), {}), case("station"), {})
        == []
    )


def test_the_count_of_records_behind_a_law_is_no_part_of_a_run(case):
    fitted = changed(case("station"), lambda data: data["parts"][0]["life"].update(fitted={"failures": 9, "units": 20}))
    assert differences(identity(case("station"), {}), fitted, {}) == []
