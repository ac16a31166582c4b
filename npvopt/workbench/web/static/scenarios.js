// The screen of scenarios: their list, and those that are ticked side by side.

import { openSave } from "./dialogs.js";
import { byId, fill, html } from "./dom.js";
import { ask, coalesced, complain, request } from "./server.js";
import { announce, on, state } from "./state.js";

const MOST_TICKED_UNASKED = 4;
const known = new Set();
const ticked = new Set();
let scenarios = [];
let drawing = null;

function loadScript(src) {
  return new Promise((onload, onerror) => document.head.append(html("script", { src, onload, onerror })));
}

const compare = coalesced(async () => {
  const names = scenarios.filter(({ name, fault }) => ticked.has(name) && !fault).map(({ name }) => name);
  const box = byId("comparison");
  box.ariaBusy = true;
  const markup = names.length ? (await ask("comparison", { names })).html : "";
  box.querySelectorAll(".js-plotly-plot").forEach((plot) => window.Plotly.purge(plot));
  // This comes from the report's own templates, which escape every name.
  box.innerHTML = markup;
  if (names.length) {
    drawing ??= loadScript("static/plotly.js").then(() => loadScript("static/report.js"));
    await drawing;
    window.drawResized();
  }
  box.ariaBusy = false;
});

function line({ name, saved, mean_npv, regret, fault }) {
  const onchange = (event) => {
    if (event.target.checked) ticked.add(name);
    else ticked.delete(name);
    compare();
  };
  const open = () => request("open", () => ({ name })).then(() => announce("opened"), complain);
  const file = (fileName, text) =>
    html("a", { href: `scenarios/${encodeURIComponent(name)}/${fileName}`, download: true }, text);
  const tick = html("input", {
    type: "checkbox",
    checked: ticked.has(name) && !fault,
    disabled: Boolean(fault),
    onchange,
  });
  const title = html("td", { class: "long" }, html("label", {}, tick, name));
  if (fault) return html("tr", {}, title, html("td", { colspan: 4, class: "long" }, fault));
  return html(
    "tr",
    {},
    title,
    html("td", { "data-r": true }, mean_npv),
    html("td", { "data-r": true }, regret),
    html("td", {}, saved),
    html(
      "td",
      { class: "links" },
      html("button", { class: "link", onclick: open }, "Open"),
      file("plan.xlsx", "Workbook"),
      file("report.html", "Report"),
    ),
  );
}

function heading() {
  const npv = state.study.currency ? `Mean NPV (${state.study.currency})` : "Mean NPV";
  const right = { "data-r": true };
  return html(
    "tr",
    {},
    html("th", {}, "Compare"),
    html("th", right, npv),
    html("th", right, "Regret"),
    html("th", {}, "Saved"),
    html("th"),
  );
}

export const showScenarios = coalesced(async () => {
  if (byId("scenarios-screen").hidden || !state.study) return;
  byId("comparison").ariaBusy = true;
  ({ scenarios } = await ask("scenarios"));
  const unseen = scenarios.map(({ name }) => name).filter((name) => !known.has(name));
  unseen.forEach((name) => known.add(name));
  unseen.slice(-MOST_TICKED_UNASKED).forEach((name) => ticked.add(name));
  const none = html(
    "tr",
    {},
    html("td", { class: "long" }, "There are none yet. Save the plan, or add a rule of thumb to set it against."),
  );
  fill(
    byId("scenarios"),
    scenarios.length > 0 && html("thead", {}, heading()),
    html("tbody", {}, scenarios.length ? scenarios.map(line) : none),
  );
  compare();
});

on("study", () => {
  byId("folder").textContent = `Each is a run folder in ${state.study.folder}, which the commands open too.`;
  const buttons = state.study.rules.map(([rule, title]) =>
    html("button", { "data-edits": true, onclick: () => openSave(title, rule) }, title),
  );
  fill(byId("rules"), html("span", {}, "Add a rule of thumb:"), buttons);
});
on("study task-ended", showScenarios);
