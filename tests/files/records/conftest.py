import pytest

import npvopt


@pytest.fixture
def read(write):
    """The fit of a CSV text whose lines are parted by spaces around a bar, or of cells in memory."""

    def fit(records, **options):
        tables = {"records": records, "register": options.pop("register", None)}
        for name, table in tables.items():
            if isinstance(table, str):
                tables[name] = write(f"{name}.csv", table.replace(" | ", "\n"))
        return npvopt.fit(**tables, **{"law": "exponential"} | options)

    return fit


@pytest.fixture(scope="session")
def spelled():
    """A fit's lives: "4" failed at 4, "9+" worked at 9, "2..3" failed between, "1>" entered at 1, "x2" twice."""

    def spell(result):
        return " ".join(
            (f"{entry:.4g}>" if entry else "")
            + (f"{working:.4g}.." if working < time else "")
            + f"{time:.4g}{'' if failed else '+'}"
            + (f"x{quantity:g}" if quantity > 1 else "")
            for time, failed, entry, quantity, working in zip(*result.lives, strict=True)
        )

    return spell


@pytest.fixture
def lives(read, spelled):
    return lambda records, **options: spelled(read(records, **options))
