"""From curves to arcs: a unit's flows along a path, and what the flows along each arc cost."""

from typing import NamedTuple

from npvopt.planner.kernel.records import NONE, Graphs, as_int, as_size
from npvopt.support.arrays import Floats, Ints, Records
from npvopt.support.compilation import cached, inlined


class ArcPrices(NamedTuple):
    """What flows cost. Each array is by unit, for those of `units` in turn."""

    units: Records  # CURVES
    flows: Ints  # Not by unit: the flows that have a price, by their place in a curve.
    amounts: Floats  # And by those flows and cell.
    reliefs: Floats  # And by cell: what is saved if a wait ends at its start, for each reorder outstanding.
    lead_times: Floats  # In cells. Negative where no wait matters.
    last_orders: Floats  # In cells.


@inlined
def _curve_of(curves: Records, unit: int, layer: int, curve: int) -> int:
    record = curves[unit]
    if curve >= 0:
        return record.own + layer * record.own_count + curve
    return record.new + layer * record.new_count + ~curve


@cached("the planner")
def join_curves(graphs: Graphs, units: Records, curves: Floats, paths: Ints, layers: Ints, joined: Floats) -> None:
    """Write each unit's flows along its path to `joined`, by flow, unit and cell."""
    for unit in range(len(units)):
        item = units[unit].item
        for step in range(paths.shape[1]):
            arc = paths[item, step]
            if arc == NONE:
                break
            tail = graphs.nodes[graphs.tails[arc]]
            curve = _curve_of(units, unit, layers[item], tail.curve)
            for flow in range(curves.shape[1]):
                for cell in range(tail.cell, graphs.nodes[graphs.heads[arc]].cell):
                    joined[flow, unit, cell] = curves[curve, flow, cell - tail.cell]


@inlined
def _accrue(curve: Floats, flows: Ints, prices: Floats, start: int, first: int, last: int, totals: Floats) -> None:
    """Write to `totals[first : last + 1]` the cost so far of a curve that begins in the cell `start`."""
    for cell in range(first, last + 1):
        totals[cell] = 0.0
    begin = max(start, first)
    for place in range(len(flows)):
        flow = flows[place]
        for cell in range(begin, last):
            totals[as_size(cell + 1)] += prices[place, as_size(cell)] * curve[flow, as_size(cell - start)]
    for cell in range(begin, last):
        totals[cell + 1] += totals[cell]


@inlined
def _outstanding(failures: Floats, since: float, until: int) -> float:
    """The failures of a curve from `since` to `until`, which are counted in cells."""
    total = 0.0
    for cell in range(max(int(since), 0), until):
        total += failures[cell] * min(cell + 1 - since, 1.0)
    return total


@cached("the planner")
def price_arcs(
    graphs: Graphs, curves: Floats, prices: ArcPrices, first: int, last: int, totals: Floats, costs: Floats
) -> None:
    """Add to `costs`, by column, what each arc of some units costs in the cells from `first` to before `last`.

    That is beyond what the unit would cost meanwhile in its first layer, with no job. So a path's first arc is mostly
    free, and what a job gains in a period is not split between two arcs. `totals` is two spare rows.
    """
    idle = totals[0]
    accrued = totals[1]
    for unit in range(len(prices.units)):
        item = graphs.items[prices.units[unit].item]
        lead_time = prices.lead_times[unit]
        _accrue(curves[prices.units[unit].own], prices.flows, prices.amounts[unit], as_int(0), first, last, idle)
        for layer in range(item.layers):
            known_curve = NONE
            known_cell = NONE
            for node in range(item.root, item.sink):
                tail = graphs.nodes[node]
                curve = _curve_of(prices.units, unit, layer, tail.curve)
                if curve != known_curve or tail.cell != known_cell:
                    _accrue(curves[curve], prices.flows, prices.amounts[unit], as_int(tail.cell), first, last, accrued)
                    known_curve = curve
                    known_cell = tail.cell
                start = min(max(tail.cell, first), last)
                for arc in range(tail.first_arc, tail.last_arc):
                    head = graphs.nodes[graphs.heads[arc]]
                    stop = min(max(head.cell, first), last)
                    cost = accrued[stop] - (idle[stop] - idle[start])
                    if lead_time >= 0 and head.ends_wait and first < head.cell <= last:
                        since = min(head.cell - lead_time, prices.last_orders[unit]) - tail.cell
                        outstanding = _outstanding(curves[curve, 0], since, head.cell - tail.cell)
                        cost -= outstanding * prices.reliefs[unit, head.cell]
                    costs[item.arc_offset + layer * item.arcs + arc] += cost
