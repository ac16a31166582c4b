import csv
import io

import pytest
import xlsxwriter

import npvopt

STUDY = """
horizon = 30
start_year = 2027
discount_rate = "5%"
{top}

[[parts]]
name = "pump"
life = {life}
price = 150
lead_time = 0.5
corrective_cost = 900
preventive_cost = 80
"""
WEIBULL = '{ law = "weibull", scale = 40, shape = 5 }'


def _csv(rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _xlsx(sheets):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True, "default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            if callable(rows):
                rows(sheet)
                continue
            for number, row in enumerate(rows):
                for column, cell in enumerate(row):
                    value, code = cell if isinstance(cell, tuple) else (cell, None)
                    sheet.write(number, column, value, code and book.add_format({"num_format": code}))
    return data.getvalue()


@pytest.fixture(scope="session")
def as_csv():
    return _csv


@pytest.fixture(scope="session")
def as_xlsx():
    """A workbook's bytes, from each sheet's rows or a function that fills it. A cell may be (value, number format)."""
    return _xlsx


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def pumps(write):
    """Loads a study of one part, with these lines at its top."""
    return lambda top, life=WEIBULL: npvopt.load_study(write("study.toml", STUDY.format(top=top, life=life)))


@pytest.fixture
def register(write, pumps):
    """The components that a register gives."""

    def read(content, options="", top="", life=WEIBULL):
        name = "register.xlsx" if content[:2] in (b"PK", b"\xd0\xcf") else "register.csv"
        write(name, content)
        return pumps(f'{top}\ncomponents = {{ file = "{name}"{options and ", " + options} }}', life).components

    return read


@pytest.fixture(params=["csv", "xlsx"])
def table_of(request, register):
    """The components that rows give, once as a CSV file and once as a workbook."""
    save = (lambda rows: _csv(rows, ";")) if request.param == "csv" else (lambda rows: _xlsx({"Assets": rows}))
    return lambda rows, **options: register(save(rows), **options)


@pytest.fixture(scope="session")
def refusal():
    """The message with which a call is refused."""

    def message(function, *arguments, **options):
        with pytest.raises(npvopt.InputError) as caught:
            function(*arguments, **options)
        return str(caught.value)

    return message
