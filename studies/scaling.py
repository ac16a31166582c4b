"""Time and memory against the fleet's size and the number of points. Each row has a process of its own."""

import resource
from concurrent.futures import ProcessPoolExecutor

from common import case, print_table, span, timed_turns
from fleets import fleet

import npvopt


def peak_memory() -> str:
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f} MB"


def evaluation(copies: int, in_one_pool: bool, sizes: list[int]):
    """Copies of one fleet, so that ten times the components have ten times the events. A third are replaced."""
    data = fleet(0, sizes).model_dump(exclude_none=True)
    if in_one_pool:
        parts = [{**part, "stock": part["stock"] * copies} for part in data["parts"]]
    else:
        parts = [{**part, "name": f"{part['name']}/{copy}"} for copy in range(copies) for part in data["parts"]]
    components = [
        {**each, "name": f"{each['name']}/{copy}", "part": each["part"] + ("" if in_one_pool else f"/{copy}")}
        for copy in range(copies)
        for each in data["components"]
    ]
    plan = {"replacements": [{"component": each["name"], "at": n % 20} for n, each in enumerate(components[::3])]}
    study = npvopt.Study.model_validate({**data, "parts": parts, "components": components, "plan": plan})
    return lambda: npvopt.evaluate(study, points=1024)


def ten_times(title: str, in_one_pool: bool, sizes: list[int]) -> list[str]:
    works = {str(copies): evaluation(copies, in_one_pool, sizes) for copies in (1, 10)}
    small, large = timed_turns(works, runs=3)
    return [title, *(span(each, ".1f") for each in (small, large, large / small)), peak_memory()]


def many_points(power: int) -> list[str]:
    result = npvopt.evaluate(case("edf-10"), method="qmc", points=1 << power)
    return [f"2^{power}", f"{result.mean_npv.value:.2f}", peak_memory()]


def apart(work, *arguments) -> list[str]:
    with ProcessPoolExecutor(1) as process:
        return process.submit(work, *arguments).result()


if __name__ == "__main__":
    shapes = [("200 to 2,000, in pools of 20", False, [20] * 10), ("100 to 1,000, in one pool", True, [100])]
    print_table(
        ["Components", "Small, s", "Large, s", "Ratio", "Peak memory"], (apart(ten_times, *each) for each in shapes)
    )
    print_table(["`qmc` on `edf-10`", "Mean NPV", "Peak memory"], (apart(many_points, power) for power in (20, 24)))
