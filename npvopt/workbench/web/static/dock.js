// Under the plan: the chosen job with its buttons, and its worth at every other date.

import { placeOf, ticks } from "./axis.js";
import { byId, classes, fill, html, options, percent, svg } from "./dom.js";
import { change, drop, toggleAlone, togglePin } from "./edits.js";
import { ask, coalesced } from "./server.js";
import { on, positionKey, positionsOf, state } from "./state.js";

const [chosenBox, whyBox] = ["chosen", "why"].map(byId);
const KEYS = [
  ["↑ ↓", "choose"],
  ["← →", "move"],
  ["P", "pin"],
  ["Delete", "drop"],
  ["L", "leave alone"],
  ["A", "add"],
  ["/", "search"],
  ["Ctrl+Z", "undo"],
];
// The shares of the curve's height that are kept free above and below its points.
const [ABOVE, BELOW] = [0.22, 0.24];
const MOST_AGE_LABELS = 12;

function help() {
  fill(
    chosenBox,
    html("h3", {}, "Choose a job"),
    html("p", { class: "note" }, "Drag its mark to move it. Double-click a lane to add one."),
  );
  fill(
    whyBox,
    html(
      "p",
      { class: "keys" },
      KEYS.map(([key, does]) => html("span", {}, html("kbd", {}, key), ` ${does}`)),
    ),
  );
}

function button(name, text, onclick) {
  return html("button", { name, onclick, disabled: Boolean(state.task?.running) }, text);
}

function positionField(row) {
  const key = positionKey(row.entry);
  const disabled = Boolean(state.task?.running);
  if (key === "age") {
    const onchange = (event) => change({ age: event.target.value });
    return html("label", {}, "Age", html("input", { name: "age", value: row.entry.age, onchange, disabled }));
  }
  const dates = [...new Map([...positionsOf(row), [row.entry.at, row.when]])].sort((a, b) => a[0] - b[0]);
  const onchange = (event) => change({ at: Number(event.target.value) });
  return html("label", {}, "Date", html("select", { name: "at", onchange, disabled }, options(dates, row.entry.at)));
}

function quantityField({ entry }) {
  const onchange = (event) => change({ quantity: event.target.value });
  return html(
    "label",
    {},
    "×",
    html("input", {
      name: "quantity",
      "aria-label": "Quantity",
      type: "number",
      min: 1,
      value: entry.quantity,
      onchange,
    }),
  );
}

function drawChosen() {
  if (!state.chosen) return help();
  const { lane: index, row } = state.chosen;
  const lane = state.study.lanes[index];
  const title = row ? `${row.action} ${row.name}` : lane.name;
  const facts = lane.spares ? [] : [lane.part, lane.site, `${lane.age_text} years old`];
  if (row) facts.push(`costs\u00a0${row.cost_text}\u00a0${state.study.currency ?? ""}`, row.note);
  const focused = chosenBox.contains(document.activeElement) && document.activeElement.name;
  fill(
    chosenBox,
    html("h3", { title }, title),
    html("p", { class: "note" }, facts.filter(Boolean).join(" · ")),
    row && html("div", { class: "buttons" }, positionField(row), row.entry.kind === "order" && quantityField(row)),
    html(
      "div",
      { class: "buttons" },
      row && button("pin", row.entry.fixed ? "Unpin" : "Pin", togglePin),
      row ? button("drop", "Drop", drop) : button("drop", "Add…", () => byId("add").click()),
      !lane.spares && button("alone", state.plan.alone.has(index) ? "Allow work" : "Leave alone", toggleAlone),
    ),
  );
  if (focused) chosenBox.querySelector(`[name=${focused}]`)?.focus();
}

function horizontalScale(key, points) {
  if (key === "at") return { x: placeOf, labels: ticks(10) };
  const oldest = Math.max(...points.map((point) => point.position));
  const every = Math.ceil(points.length / MOST_AGE_LABELS);
  const labelled = points.filter((_, index) => index % every === 0);
  return { x: (age) => (0.95 * age) / oldest, labels: labelled.map(({ position }) => [position, String(position)]) };
}

function chart(key, points) {
  const scale = horizontalScale(key, points);
  const worths = points.map((point) => point.worth);
  const [low, high] = [Math.min(...worths), Math.max(...worths)];
  const x = (position) => percent(scale.x(position));
  const y = (worth) => percent(ABOVE + (1 - ABOVE - BELOW) * (high > low ? (high - worth) / (high - low) : 0.5));
  const level = (worth, name) => svg("line", { class: name, x1: 0, x2: "100%", y1: y(worth), y2: y(worth) });
  const segment = (to, index) => {
    const from = points[index];
    return svg("line", {
      class: "curve",
      x1: x(from.position),
      y1: y(from.worth),
      x2: x(to.position),
      y2: y(to.worth),
    });
  };
  // A whisker is the 95% interval of the difference from the present date, cut off at the chart's edges.
  const whisker = ({ position, worth, doubt }) => {
    const ends = { y1: y(Math.max(worth - doubt, low)), y2: y(Math.min(worth + doubt, high)) };
    return svg("line", { class: "whisker", x1: x(position), x2: x(position), ...ends });
  };
  const dot = (point) => {
    const onclick = () => point.standing !== "present" && change({ [key]: point.position });
    const place = { cx: x(point.position), cy: y(point.worth), r: point.standing === "worse" ? 4 : 6 };
    return svg("circle", { class: classes("point", point.standing), ...place, onclick }, svg("title", {}, point.text));
  };
  const present = points.find((point) => point.standing === "present");
  const label = ({ position, worth, label: text }) =>
    svg("text", { class: "worth", x: x(position), y: y(worth), dy: -11 }, text);
  const highest = points[worths.indexOf(high)];
  const areApart =
    Math.abs(scale.x(highest.position) - scale.x(present.position)) > 0.07 ||
    high - present.worth > 0.25 * (high - low);
  return svg(
    "svg",
    { role: "img", "aria-label": "The worth at each date" },
    low < 0 && high > 0 && [level(0, "zero"), svg("text", { x: "100%", y: y(0), dy: 4, class: "end" }, "0")],
    level(present.worth, "present-level"),
    points.map(whisker),
    points.slice(1).map(segment),
    points.map(dot),
    [present, ...(areApart ? [highest] : [])].map(label),
    scale.labels.map(([position, label]) => svg("text", { x: x(position), y: "100%", dy: -3 }, label)),
  );
}

let explained = null;

const explain = coalesced(async () => {
  const row = state.chosen?.row;
  if (!row || row === explained) return;
  const curve = await ask("curve", { entry: row.entry }).catch((error) => ({
    title: "",
    summary: error.message,
    error,
  }));
  if (row !== state.chosen?.row || curve.error?.reason === "stale") return;
  explained = row;
  const summary = html("p", { title: curve.summary }, html("strong", {}, curve.title), ` ${curve.summary}`);
  fill(whyBox, summary, curve.points && chart(positionKey(row.entry), curve.points));
  whyBox.ariaBusy = false;
});

function drawWhy() {
  const row = state.chosen?.row;
  if (row && row === explained) return;
  whyBox.ariaBusy = Boolean(row);
  if (row?.lane !== explained?.lane || !row) {
    explained = null;
    if (state.chosen)
      fill(whyBox, html("p", { class: "note" }, row ? "Valuing it at every date…" : "No work is planned here."));
  }
  // The figures go first, as the server values one thing at a time.
  if (state.figures?.revision === state.plan?.revision) explain();
}

let wasBusy = false;

on("plan chosen", drawChosen);
on("plan chosen figures", drawWhy);
on("task", () => {
  if (wasBusy !== Boolean(state.task?.running)) drawChosen();
  wasBusy = Boolean(state.task?.running);
});
