"""Write the register and the work orders of an invented water company, into the folder water-company.

Every figure is made up. Run `python examples/water_company.py [FOLDER]`: it always writes the same.
"""

import csv
import datetime
import math
import random
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

Row = dict[str, Any]

LOG_BEGINS = 2012
LOG_ENDS = 2027
MAINS = 150
PUMPS = 30
CLAY_FACTOR = 1.8
YEARS_BETWEEN_INSPECTIONS = 4
PLANNED_SHARE = 0.2  # Of the pumps, which are renewed at about PLANNED_AGE unless they fail before.
PLANNED_AGE = 10


class WeibullLaw(NamedTuple):
    shape: float
    scale: float

    def next_age(self, age: float, draws: random.Random, factor: float = 1) -> float:
        """The age at the next event of a unit that is now `age` old, and whose hazard is `factor` times the law's."""
        hazard = (age / self.scale) ** self.shape - math.log(1 - draws.random()) / factor
        return float(self.scale * hazard ** (1 / self.shape))

    def ages(self, since: float, until: float, draws: random.Random, factor: float = 1) -> Iterator[float]:
        """The ages at the events that leave a unit as old as it was."""
        age = since
        while (age := self.next_age(age, draws, factor)) < until:
            yield age


BURSTS_PER_KM = WeibullLaw(shape=3.2, scale=58)
PUMP_LIFE = WeibullLaw(shape=3.5, scale=14)
SEAL_LEAKS = WeibullLaw(shape=1.6, scale=7)


def day(year: float) -> str:
    """The day on which a decimal year falls."""
    return str(datetime.date(int(year), 1, 1) + datetime.timedelta(int(year % 1 * 365)))


def order(year: float, tag: str, job: str, installed: float | None = None) -> Row:
    """A replacement notes when the unit that was taken out had been installed."""
    return {"Date": day(year), "Tag": tag, "Job": job, "Installed": day(installed) if installed else ""}


def main_and_its_orders(number: int, draws: random.Random) -> tuple[Row, list[Row]]:
    tag = f"M{number:03}"
    laid = 1925 + int(60 * draws.random())
    length = round(0.2 + 1.6 * draws.random() ** 2, 2)
    in_north = draws.random() < 0.5
    in_clay = draws.random() < (0.3 if in_north else 0.6)
    main = {
        "Tag": tag,
        "Type": "cast iron",
        "Installed": day(laid),
        "Length (km)": length,
        "Soil": "clay" if in_clay else "chalk",
        "Zone": "north" if in_north else "south",
        "Customers": 10 * round(4 + 50 * draws.random() ** 3),
    }
    factor = length * (CLAY_FACTOR if in_clay else 1)
    bursts = BURSTS_PER_KM.ages(LOG_BEGINS - laid, LOG_ENDS - laid, draws, factor)
    return main, [order(laid + age, tag, "Burst") for age in bursts]


def pump_and_its_orders(number: int, draws: random.Random) -> tuple[Row, list[Row]]:
    tag = f"P{number:02}"
    orders = []
    installed = LOG_BEGINS - 10 * draws.random()
    while True:
        entry = max(LOG_BEGINS - installed, 0)
        life = PUMP_LIFE.next_age(entry, draws)
        planned = PLANNED_AGE + 2 * draws.random() if draws.random() < PLANNED_SHARE else math.inf
        age = min(life, planned, LOG_ENDS - installed)
        orders += [order(installed + each, tag, "Seal leak") for each in SEAL_LEAKS.ages(entry, age, draws)]
        if age not in (life, planned):
            break
        orders.append(order(installed + age, tag, "Breakdown" if age == life else "Renewal", installed))
        installed += age
    visit = LOG_BEGINS + YEARS_BETWEEN_INSPECTIONS * draws.random()
    while visit < LOG_ENDS:
        orders.append(order(visit, tag, "Inspection"))
        visit += YEARS_BETWEEN_INSPECTIONS * (0.8 + 0.4 * draws.random())
    pump = {
        "Tag": tag,
        "Type": "pump",
        "Installed": day(installed),
        "Length (km)": "",
        "Soil": "",
        "Zone": "north" if number % 2 else "south",
        "Customers": 100 * round(2 + 10 * draws.random()),
    }
    return pump, orders


def register_and_work_orders() -> tuple[list[Row], list[Row]]:
    """The register has the day on which each present unit was installed."""
    draws = random.Random(LOG_ENDS)
    assets = [main_and_its_orders(number, draws) for number in range(1, MAINS + 1)]
    assets += [pump_and_its_orders(number, draws) for number in range(1, PUMPS + 1)]
    orders = sorted((row for _, rows in assets for row in rows), key=lambda row: row["Date"])
    return [asset for asset, _ in assets], [{"Order": f"WO{number:04}", **row} for number, row in enumerate(orders, 1)]


def write(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, rows in zip(("register.csv", "work-orders.csv"), register_and_work_orders(), strict=True):
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)


if __name__ == "__main__":
    write(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("water-company"))
