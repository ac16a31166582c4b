"""A corrupted file is read or refused: never a traceback."""

import io
import re
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import npvopt
from npvopt.files.plans import write_plan_files
from npvopt.files.starter import starter_workbook
from npvopt.model.breaches import broken_limits
from npvopt.model.checks.advice import warnings
from npvopt.model.fleet import Fleet

JUNK = [
    *b"\0 \xff \xc3 \" ' , ; = [ ] { } . - # \\ % < > & 0 -1 nan inf 1e308 1e-320 99999999999999999999 true".split(),
    *b'[] {} "" [[]] 2031-02-30 0001-01-01 9999-12-31 10:00:00 1,250 03/04/2001 1/0 name part file sep='.split(),
    *(text.encode() for text in ["", "\n", "\r", "\t", "é", "²", "٣", "€", "\ufeff", '"5%"', "{ a = 1 }", '"\\u0000"']),
]
EDITS = st.lists(
    st.tuples(
        st.sampled_from(["word", "word", "value", "insert", "line", "cut"]),
        st.integers(0, 10**6),
        st.sampled_from(JUNK),
    ),
    min_size=1,
    max_size=3,
)
PUMPS = """
horizon = 9
discount_rate = 0
start_year = 2027
currency = "k€"
components = "{}"
parts = [{{ name = "pump", life = {{ law = "exponential", mean = 50 }}, price = 1, lead_time = 1 }}]
"""
TARGETS = [
    "rules.toml",
    "study.toml",
    "register.csv",
    "failures.csv",
    "book.xlsx",
    "register.ods",
    "register.xls",
    "plan.toml",
    "plan.csv",
    "plan.xlsx",
]


def corrupt(data, edits):
    for kind, position, junk in edits:
        pattern = {"word": rb"[\w.]+", "value": rb"(?<== )[^,\n]+|(?<=>)[^<]+", "line": rb"(?m)^.*\n"}.get(
            kind, rb"(?s)."
        )
        if spans := [match.span() for match in re.finditer(pattern, data)]:
            start, end = spans[position * 7919 % len(spans)]
            end = {"insert": start, "cut": len(data)}.get(kind, end)
            data = data[:start] + junk + data[end:]
    return data


def corrupt_workbook(data, edits):
    """Mostly inside its sheets, since a damaged archive never reaches the readers."""
    if edits[0][0] == "cut":
        return corrupt(data, edits[1:] or edits)
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
        names = [name for name in old.namelist() if re.search(r"(sheet\d|Strings|workbook|styles|content)\.xml$", name)]
        for name in old.namelist():
            hit = name == names[edits[0][1] % len(names)]
            new.writestr(name, corrupt(old.read(name), edits) if hit else old.read(name))
    return packed.getvalue()


@pytest.fixture(scope="module")
def folder(tmp_path_factory, example, case):
    folder = tmp_path_factory.mktemp("valid")
    for path in (example("station").parent / "waterworks").iterdir():
        (folder / path.name).write_bytes(b"\n".join(path.read_bytes().split(b"\n")[:40]))
    (folder / "study.toml").write_bytes((folder / "study.toml").read_bytes().replace(b"weibull", b"exponential"))
    search = (
        "[search]\ndates = { start = 1, step = 2 }\nyearly_budget = [9, 8]\n[sensitivity]\ndiscount_rate = [0, 0.1]\n"
    )
    (folder / "rules.toml").write_bytes(example("every-rule").read_bytes() + search.encode())
    for path in (Path(__file__).parent / "workbooks").iterdir():
        (folder / path.name).write_bytes(path.read_bytes())
        (folder / f"{path.name}.toml").write_text(PUMPS.format(path.name), "utf-8")
    (folder / "book.xlsx").write_bytes(starter_workbook())
    write_plan_files(case("every-rule"), case("every-rule").plan, folder)
    return folder


@pytest.mark.parametrize("name", TARGETS)
def test_a_corrupted_file_is_read_or_refused(folder, case, name):
    path, rules = folder / name, case("every-rule")
    valid = path.read_bytes()

    def read():
        if name.startswith("plan"):
            return warnings(Fleet(rules), npvopt.load_plan(path, rules))
        if name == "failures.csv":
            return npvopt.fit(path, law="weibull", observed_from=2005, observed_until=2027).to_dict()
        studies = {"register.csv": "study.toml", "register.ods": f"{name}.toml", "register.xls": f"{name}.toml"}
        study = npvopt.load_study(folder / studies.get(name, name))
        return warnings(Fleet(study)), broken_limits(Fleet(study), study.plan)

    @settings(max_examples=60)
    @given(EDITS)
    def check(edits):
        path.write_bytes((corrupt_workbook if name.endswith(("xlsx", "ods")) else corrupt)(valid, edits))
        with suppress(npvopt.InputError):
            read()

    read()
    try:
        check()
    finally:
        path.write_bytes(valid)
