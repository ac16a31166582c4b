// The plan as a table, which is sorted by a click on a heading.

import { classes, html } from "./dom.js";
import { announce, state } from "./state.js";

const byText = new Intl.Collator("en", { numeric: true }).compare;
const LAST = Number.MAX_VALUE;

function remark({ lane, row }) {
  const marks = [row?.entry.fixed && "pinned", row?.changed && "changed", state.plan.alone.has(lane) && "left alone"];
  return [...marks, row?.note].filter(Boolean).join("; ");
}

const laneOf = (item) => state.study.lanes[item.lane];

/** Each column's text, and the number by which it sorts if it has one. */
const COLUMNS = [
  { title: "When", text: ({ row }) => row?.when ?? "", number: ({ row }) => row?.entry.at ?? LAST },
  { title: "Action", text: ({ row }) => row?.action ?? "No work" },
  { title: "Name", text: (item) => item.row?.name ?? laneOf(item).name },
  { title: "Part", text: (item) => laneOf(item).part },
  { title: "Site", text: (item) => laneOf(item).site },
  { title: "Age today", text: (item) => laneOf(item).age_text, number: (item) => laneOf(item).age ?? -1, right: true },
  { title: "Cost", text: ({ row }) => row?.cost_text ?? "", number: ({ row }) => row?.cost ?? -1, right: true },
  { title: "Notes", text: remark },
];
let sorted = { column: COLUMNS[0], direction: 1 };

const shownColumns = () => COLUMNS.filter((column) => column.title !== "Site" || state.study.has_sites);

function heading(column) {
  const isSorted = column === sorted.column;
  const sort = () => {
    sorted = { column, direction: isSorted ? -sorted.direction : 1 };
    announce("filters");
  };
  const unit = column.title === "Cost" && state.study.currency ? ` (${state.study.currency})` : "";
  const arrow = isSorted ? (sorted.direction > 0 ? " ▲" : " ▼") : "";
  return html(
    "button",
    { class: classes("cell", column.right && "right"), onclick: sort },
    column.title + unit + arrow,
  );
}

export const table = {
  items(lanes) {
    const items = lanes.flatMap(({ lane, rows }) => (rows.length ? rows : [null]).map((row) => ({ lane, row })));
    const { column, direction } = sorted;
    for (const item of items) item.key = (column.number ?? column.text)(item);
    return items.sort((a, b) => direction * (column.number ? a.key - b.key : byText(a.key, b.key)));
  },
  isChosen: (item) => item.lane === state.chosen?.lane && item.row === state.chosen.row,
  head: () => html("div", { class: "cells" }, shownColumns().map(heading)),
  press: (item) => item.row,

  line(item) {
    const cell = (column) => {
      const text = column.text(item);
      return html("span", { class: classes("cell", column.right && "right"), title: text }, text);
    };
    return html("div", { class: classes("cells", !item.row && "idle") }, shownColumns().map(cell));
  },
};
