// Beside the plan: what it earns and risks, and how it stands against each limit.

import { placeOf, ticks } from "./axis.js";
import { byId, classes, fill, html, percent, several, svg } from "./dom.js";
import { focusOn } from "./filters.js";
import { ask, coalesced } from "./server.js";
import { announce, on, state } from "./state.js";

const MOST_BREACHES = 3;
const MOST_CHARTS = 6;
// The shares of a chart's height that are kept free above its bars, and for its years.
const [ABOVE, BELOW] = [0.08, 0.24];
const VISIBLE_SHARE = 0.002;
const unfolded = new Set();

function tile({ key, label, value, detail, change, is_gain }) {
  return html(
    "div",
    { id: `tile-${key}` },
    html("dt", {}, label),
    html("dd", { class: "value" }, value),
    html("dd", { class: "detail" }, detail),
    html("dd", { class: classes("detail change", is_gain === true && "good", is_gain === false && "bad") }, change),
  );
}

/** The first of these things, and the rest behind a fold that stays as the user left it. */
function folded(things, most, noun, draw) {
  if (things.length <= most + 1) return things.map(draw);
  const rest = html("div");
  const drawRest = () => fill(rest, unfolded.has(noun) && things.slice(most).map(draw));
  const ontoggle = (event) => {
    if (event.target.open) unfolded.add(noun);
    else unfolded.delete(noun);
    drawRest();
  };
  drawRest();
  const summary = html("summary", {}, several(things.length - most, `more ${noun}`));
  return [things.slice(0, most).map(draw), html("details", { open: unfolded.has(noun), ontoggle }, summary, rest)];
}

function breach(broken) {
  const show = broken.period && html("button", { class: "link", onclick: () => focusOn(broken) }, "Show");
  return html("p", { class: "breach" }, broken.text, " ", show);
}

function chart({ title, summary, site, bars }) {
  const top = Math.max(...bars.flatMap(({ level, saved, bound }) => [level, saved ?? 0, bound ?? 0])) || 1;
  const height = (level) => ((1 - ABOVE - BELOW) * level) / top;
  const y = (level) => percent(1 - BELOW - height(level));
  const bar = ({ period, level, saved, bound, kept, text }) => {
    const [left, right] = [placeOf(period.start), placeOf(Math.min(period.end, state.study.horizon))];
    const gap = Math.min(0.004, (right - left) / 8);
    const across = { x: percent(left + gap), width: percent(right - left - 2 * gap) };
    const rule = (at, name) =>
      svg("line", { class: name, x1: percent(left), x2: percent(right), y1: y(at), y2: y(at) });
    return svg(
      "g",
      { class: classes("period", !kept && "broken"), onclick: () => focusOn({ period, site }) },
      svg("title", {}, text),
      svg("rect", { class: "target", ...across, y: 0, height: y(0) }),
      svg("rect", { class: "level", ...across, y: y(level), height: percent(height(level)) }),
      saved !== null && Math.abs(saved - level) > VISIBLE_SHARE * top && rule(saved, "saved"),
      bound !== null && rule(bound, "bound"),
    );
  };
  // A bar covers its year, so the year's label stands under the middle of it.
  const labelled = ticks(6).filter(([at]) => at < state.study.horizon);
  const years = labelled.map(([at, label]) => svg("text", { x: percent(placeOf(at + 0.5)), y: "100%", dy: -3 }, label));
  return html(
    "div",
    { class: classes("limit", bars.some((each) => !each.kept) && "broken") },
    html("h3", { title }, title),
    html("p", { class: "note" }, summary),
    svg("svg", { role: "img", "aria-label": `${title}: ${summary}` }, bars.map(bar), years),
  );
}

const update = coalesced(async () => {
  state.figures = await ask("figures");
  const { tiles, basis, breaches, limits, revision } = state.figures;
  fill(byId("tiles"), tiles.map(tile));
  byId("basis").textContent = basis;
  fill(byId("breaches"), folded(breaches, MOST_BREACHES, "broken limit", breach));
  fill(
    byId("limits"),
    folded(limits, Math.min(limits.filter((each) => !each.minor).length, MOST_CHARTS), "limit", chart),
  );
  byId("figures").ariaBusy = revision !== state.plan.revision;
  announce("figures");
});

on("plan", () => {
  byId("figures").ariaBusy = true;
  update();
});

on("study", () => {
  const { warnings } = state.study;
  const box = byId("warnings");
  box.hidden = !warnings.length;
  box.querySelector("summary").textContent = `${several(warnings.length, "warning")} on the study`;
  fill(
    box.querySelector("ul"),
    warnings.map((text) => html("li", {}, text)),
  );
});
