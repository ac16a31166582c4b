// Which lanes and rows are shown.

import { byId, fill, options } from "./dom.js";
import { announce, on, rowsOf, state } from "./state.js";

const FEW_LANES = 30;
const NEAR = 1e-9;
const [search, show, part, site] = ["search", "filter-show", "filter-part", "filter-site"].map(byId);
const chip = byId("filter-period");
let period = null;

/** Show only the work from `start` until before `end`, or with null all of it. */
export function filterPeriod(wanted) {
  period = wanted;
  chip.hidden = !period;
  chip.textContent = period ? `${period.when} ×` : "";
  announce("filters");
}

/** Show all the work of a period, at one site if it is named. */
export function focusOn({ site: siteName = "", period: wanted }) {
  search.value = "";
  part.value = "";
  if (show.value !== "all") show.value = "work";
  site.value = site.hidden ? "" : siteName;
  filterPeriod(wanted);
}

const inPeriod = (at) => at > period.start - NEAR && at < period.end - NEAR;

function rowPasses(row) {
  if (show.value === "pinned" && !row.entry.fixed) return false;
  if (show.value === "changed" && !row.changed) return false;
  return !period || row.dates.some(inPeriod);
}

/** The lanes that pass, each with its rows that do. A search also finds components that have no work. */
export function passing() {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const needsRows = period || ["pinned", "changed"].includes(show.value) || (show.value === "work" && !words.length);
  const found = [];
  state.study.lanes.forEach((lane, index) => {
    // The lane at hand stays in sight, even when an edit takes it out of the filters.
    if (index === state.chosen?.lane) return void found.push({ lane: index, rows: rowsOf(index) });
    if ((part.value && lane.part !== part.value) || (site.value && lane.site !== site.value)) return;
    if (show.value === "alone" && !state.plan.alone.has(index)) return;
    const matches = (more) => words.every((word) => lane.words.includes(word) || more.toLowerCase().includes(word));
    const rows = rowsOf(index).filter((row) => rowPasses(row) && matches(`${row.action} ${row.name} ${row.when}`));
    if (rows.length || (!needsRows && matches(""))) found.push({ lane: index, rows });
  });
  return found;
}

/** Show every lane of a small or an empty plan, and else only those with work. */
export function suitShow() {
  if (!["all", "work"].includes(show.value)) return;
  show.value = state.study.lanes.length > FEW_LANES && state.plan.rows.length ? "work" : "all";
}

function offer(select, title, names) {
  const distinct = [...new Set(names)].filter(Boolean);
  fill(select, options([["", title], ...distinct.map((name) => [name, name])]));
  select.hidden = distinct.length < 2;
}

on("study", () => {
  const { lanes } = state.study;
  for (const lane of lanes) lane.words = `${lane.name} ${lane.part} ${lane.site}`.toLowerCase();
  offer(
    part,
    "All parts",
    lanes.map((lane) => lane.part),
  );
  offer(
    site,
    "All sites",
    lanes.map((lane) => lane.site),
  );
});

for (const control of [search, show, part, site]) control.addEventListener("input", () => announce("filters"));
chip.addEventListener("click", () => filterPeriod(null));
