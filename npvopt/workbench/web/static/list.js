// The scrolling list that the timeline and the table share. Only the lines in sight exist, so 10,000 cost no more than 20.

import { byId, fill, html, several } from "./dom.js";
import { drop, step, toggleAlone, togglePin } from "./edits.js";
import { passing, suitShow } from "./filters.js";
import { edit } from "./server.js";
import { choose, on, state } from "./state.js";
import { table } from "./table.js";
import { timeline } from "./timeline.js";

const LINE_REMS = 1.75;
const SPARE_LINES = 4;
const [list, head, body] = ["list", "list-head", "list-body"].map(byId);
let view = timeline;
let items = [];
let shownRows = [];

const lineHeight = () => LINE_REMS * parseFloat(getComputedStyle(document.documentElement).fontSize);

function draw() {
  if (!state.plan) return;
  const height = lineHeight();
  const first = Math.max(Math.floor(list.scrollTop / height) - SPARE_LINES, 0);
  const lines = items.slice(first, first + list.clientHeight / height + 2 * SPARE_LINES).map((item, index) => {
    const line = view.line(item);
    line.role = "option";
    line.ariaSelected = view.isChosen(item);
    line.id = view.isChosen(item) ? "chosen-line" : "";
    line.style.cssText = `top:${(first + index) * height}px;height:${height}px`;
    return line;
  });
  body.style.height = `${Math.max(items.length, 2) * height}px`;
  body.setAttribute("aria-activedescendant", state.chosen ? "chosen-line" : "");
  fill(body, view.backdrop?.(), lines, !items.length && html("p", { class: "nothing" }, "Nothing matches."));
}

function showChosen() {
  const index = items.findIndex(view.isChosen);
  if (index >= 0) {
    const top = index * lineHeight();
    const room = list.clientHeight - head.offsetHeight - lineHeight();
    const nearest = Math.min(Math.max(list.scrollTop, top - room), top);
    list.scrollTop = Math.abs(nearest - list.scrollTop) > 2 * lineHeight() ? top - room / 2 : nearest;
  }
  draw();
}

function count() {
  const all = state.plan.rows.length;
  const entries = several(all, "job or order", "jobs and orders");
  byId("count").textContent =
    shownRows.length === all ? entries : `${shownRows.length.toLocaleString("en")} of ${entries}`;
  byId("pin-shown").hidden = !shownRows.length;
  byId("pin-shown").textContent = shownRows.every((row) => row.entry.fixed) ? "Unpin these" : "Pin these";
}

function rebuild() {
  if (!state.plan) return;
  const lanes = passing();
  shownRows = lanes.flatMap((lane) => lane.rows);
  items = view.items(lanes);
  const focused = [...head.querySelectorAll("button")].indexOf(document.activeElement);
  fill(head, view.head(shownRows));
  head.querySelectorAll("button")[focused]?.focus();
  count();
  draw();
}

function startAfresh() {
  list.scrollTop = 0;
  choose(null);
  rebuild();
}

function show(wanted) {
  view = wanted;
  byId("view-timeline").ariaPressed = view === timeline;
  byId("view-table").ariaPressed = view === table;
  byId("legend").hidden = view !== timeline;
  rebuild();
  showChosen();
}

/** Choose the next row, or the lane that has none. */
function advance(steps) {
  const stops = items.flatMap(({ lane, row, rows }) =>
    (rows?.length ? rows : [row ?? null]).map((each) => [lane, each]),
  );
  const here = stops.findIndex(([lane, row]) => lane === state.chosen?.lane && row === state.chosen.row);
  const stop = stops[Math.min(Math.max(here + steps, 0), stops.length - 1)];
  if (stop) choose(...stop);
}

const KEYS = {
  ArrowDown: () => advance(1),
  ArrowUp: () => advance(-1),
  PageDown: () => advance(10),
  PageUp: () => advance(-10),
  Home: () => advance(-Infinity),
  End: () => advance(Infinity),
  ArrowLeft: () => step(-1),
  ArrowRight: () => step(1),
  Delete: drop,
  Backspace: drop,
  Escape: () => choose(null),
  p: togglePin,
  l: toggleAlone,
  a: () => byId("add").click(),
};

body.addEventListener("keydown", (event) => {
  const action = KEYS[event.key] ?? KEYS[event.key.toLowerCase()];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
});

const itemUnder = (event) => items[Math.floor((event.clientY - body.getBoundingClientRect().top) / lineHeight())];

body.addEventListener("pointerdown", (event) => {
  const item = itemUnder(event);
  if (!item || event.button !== 0) return;
  // The lines are drawn anew at once, so the list itself must follow the pointer.
  body.setPointerCapture(event.pointerId);
  body.focus({ preventScroll: true });
  choose(item.lane, view.press(item, event));
});
body.addEventListener("mousedown", (event) => event.preventDefault());
body.addEventListener("pointermove", (event) => view.drag?.(event));
body.addEventListener("pointerup", () => view.release?.(false));
body.addEventListener("pointercancel", () => view.release?.(true));
// A browser sends no dblclick where the line that was pressed has been drawn anew.
body.addEventListener("mouseup", (event) => {
  const item = itemUnder(event);
  if (item && event.button === 0 && event.detail === 2) view.doubleClick?.(item, event);
});

list.addEventListener("scroll", draw);
new ResizeObserver(rebuild).observe(list);
byId("view-timeline").addEventListener("click", () => show(timeline));
byId("view-table").addEventListener("click", () => show(table));
byId("search").addEventListener("keydown", (event) => {
  if (!["Enter", "ArrowDown"].includes(event.key)) return;
  event.preventDefault();
  body.focus();
  advance(1);
});
byId("pin-shown").addEventListener("click", () => {
  const pinned = !shownRows.every((row) => row.entry.fixed);
  edit("pin", () => ({ entries: shownRows.map((row) => row.entry), pinned }));
});

let rowsBefore = 0;

on("plan", () => {
  const rows = state.plan.rows.length;
  // A first job added by hand leaves the other lanes in sight, and a first whole plan does not.
  if (!rows || (!rowsBefore && !state.plan.made)) suitShow();
  rowsBefore = rows;
  rebuild();
  showChosen();
});
on("filters", startAfresh);
on("chosen", showChosen);
on("dragged figures", draw);
