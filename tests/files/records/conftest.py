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


@pytest.fixture(scope="session")
def repairs():
    """A fit's repairs by their ages, and after a bar the stretches watched, with their lengths: "3 7 | 2>9*0.5"."""

    def spell(result):
        observed = result.of_repairs.observed
        ages = sorted(zip(observed.events.age, observed.events.quantity, strict=True))
        stretches = observed.stretches
        watched = (
            (f"{entry:.4g}>" if entry else "") + f"{exit:.4g}" + (f"*{size:.4g}" if size != 1 else "")
            for entry, exit, size in zip(stretches.entry, stretches.exit, stretches.size, strict=True)
        )
        return " ".join([*(f"{age:.4g}" for age, count in ages for _ in range(int(count))), "|", *watched])

    return spell
