// The plan as a lane for each component, whose marks can be dragged.

import { dateAt, placeOf, ticks } from "./axis.js";
import { byId, classes, html, percent, several } from "./dom.js";
import { addAt, change } from "./edits.js";
import { filterPeriod } from "./filters.js";
import { announce, datesOf, nearestDate, rowsOf, state } from "./state.js";

const DRAG_PIXELS = 4;
const TICK_PIXELS = 40;
const TRACK_SHARE = 0.7;
const MOST_SLOTS = 120;
const FEW_ROWS = 15;
let drag = null;

const placed = (at) => `left:${percent(placeOf(at))}`;
const trackBox = () => byId("list-head").querySelector(".track").getBoundingClientRect();
const years = () => ticks((byId("list").clientWidth * TRACK_SHARE) / TICK_PIXELS);

function dateUnder(event) {
  const box = trackBox();
  return dateAt((event.clientX - box.left) / box.width);
}

function marks(row) {
  const isChosen = row === state.chosen?.row;
  const dragged = drag?.row === row && drag.to;
  const names = classes("mark", row.entry.kind, row.entry.fixed && "pinned", isChosen && "chosen");
  const title = `${row.action} ${row.name}, ${row.when}`;
  return (dragged ? [dragged[0]] : row.dates).map((at) => {
    const mark = html("i", { class: names, style: placed(at), title });
    mark.row = row;
    return [mark, dragged && html("span", { class: "dragged", style: placed(at) }, dragged[1])];
  });
}

function line({ lane: index, rows }) {
  const lane = state.study.lanes[index];
  const isChosen = index === state.chosen?.lane;
  const slots = isChosen && datesOf(index).length <= MOST_SLOTS ? datesOf(index) : [];
  const place = lane.spares ? "" : [lane.units, lane.site || lane.part].filter(Boolean).join(", ");
  const detail = state.plan.alone.has(index) ? "left alone" : place;
  const said = (isChosen && state.chosen.row ? [state.chosen.row] : rows).map((row) => `${row.action} ${row.when}`);
  return html(
    "div",
    { class: classes("lane", state.plan.alone.has(index) && "alone"), "aria-label": [lane.name, ...said].join(", ") },
    html("span", { class: "name", title: lane.name }, html("b", {}, lane.name), html("small", {}, detail)),
    html(
      "span",
      { class: "track" },
      slots.map(([at]) => html("i", { class: "slot", style: placed(at) })),
      rows.map(marks),
    ),
  );
}

/** The stretches in which a limit is broken, as red bands behind the lanes. */
function bands() {
  const broken = (state.figures?.limits ?? []).flatMap(({ bars }) =>
    bars.filter((bar) => !bar.kept).map((bar) => bar.period),
  );
  const partial = broken.filter(({ start, end }) => end - start < state.study.horizon);
  return [...new Map(partial.map((period) => [period.when, period])).values()].map(({ start, end }) => {
    const width = placeOf(Math.min(end, state.study.horizon)) - placeOf(start);
    return html("i", { class: "band", style: `${placed(start)};width:${percent(width)}` });
  });
}

/** A bar for each year's number of rows, since few of a long plan's lanes are in sight at once. */
function tallies(rows) {
  const counts = new Map();
  for (const year of rows.flatMap((row) => row.dates.map(Math.floor))) counts.set(year, (counts.get(year) ?? 0) + 1);
  const most = Math.max(...counts.values());
  return [...counts].map(([start, count]) => {
    const { start_year } = state.study;
    const period = { start, end: start + 1, when: start_year === null ? `year ${start}` : String(start_year + start) };
    const style = `${placed(start)};width:${percent(0.7 * (placeOf(1) - placeOf(0)))};--share:${percent(count / most)}`;
    const title = `${period.when}: ${several(count, "job or order", "jobs and orders")}`;
    return html("i", { class: "tally", style, title, onclick: () => filterPeriod(period) });
  });
}

export const timeline = {
  items: (lanes) => lanes,
  isChosen: (item) => item.lane === state.chosen?.lane,
  line,

  head(rows) {
    const labels = years().map(([at, label]) => html("span", { class: "tick", style: placed(at) }, label));
    const title = state.study.start_year === null ? "Years from the start" : "Year";
    const headLine = (name, track) =>
      html("div", { class: "lane" }, html("span", { class: "name" }, name), html("span", { class: "track" }, track));
    return [headLine(title, labels), rows.length > FEW_ROWS && headLine("All those shown, by year", tallies(rows))];
  },

  backdrop() {
    const rules = years().map(([at]) => html("i", { class: "rule", style: placed(at) }));
    return html("div", { class: "backdrop" }, bands(), rules);
  },

  /** The row that a press chooses. A press on a dated mark may begin a drag. */
  press(item, event) {
    const { row } = event.target;
    const canDrag = row && row.entry.kind !== "age_limit" && !state.task?.running;
    drag = canDrag ? { row, from: event.clientX, to: null } : null;
    return row ?? item.rows[0] ?? null;
  },

  drag(event) {
    if (!drag || (!drag.to && Math.abs(event.clientX - drag.from) < DRAG_PIXELS)) return;
    drag.to = nearestDate(drag.row.lane, dateUnder(event));
    announce("dragged");
  },

  async release(isCancelled) {
    const ended = drag;
    drag = null;
    if (!ended?.to) return;
    if (!isCancelled && ended.to[0] !== ended.row.entry.at) await change({ at: ended.to[0] });
    announce("dragged");
  },

  doubleClick(item, event) {
    const date = event.clientX >= trackBox().left && nearestDate(item.lane, dateUnder(event));
    if (date && !rowsOf(item.lane).some((row) => row.entry.at === date[0])) addAt(item.lane, date[0]);
  },
};
