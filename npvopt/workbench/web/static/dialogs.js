// The three dialogs: to add a job, to plan again, and to save a scenario.

import { byId, fill, html, options, several } from "./dom.js";
import { request } from "./server.js";
import { datesOf, state } from "./state.js";

const MOST_SUGGESTED = 50;

/** A dialog's fields, and the ways to open it and to send its request. A refusal shows in it, and keeps it open. */
function dialogOf(id, onSubmit) {
  const dialog = byId(id);
  const form = dialog.querySelector("form");
  const fault = dialog.querySelector(".fault");
  dialog.querySelector("[data-close]").addEventListener("click", () => dialog.close());
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    onSubmit();
  });
  return {
    fields: form.elements,
    open() {
      fault.textContent = "";
      dialog.showModal();
    },
    async send(path, body) {
      const focused = document.activeElement;
      form.inert = true;
      const refusal = await request(path, () => body).catch((error) => error);
      form.inert = false;
      focused.focus();
      if (refusal) fault.textContent = refusal.message;
      else dialog.close();
      return refusal;
    },
  };
}

const adding = dialogOf("add-dialog", async () => {
  const { target, work, at, quantity, age } = adding.fields;
  const lane = state.study.lanes[typedLane()];
  const [kind, intervention] = JSON.parse(work.value);
  const component = lane?.name ?? target.value;
  const entry = {
    replacement: { component, at: Number(at.value) },
    intervention: { component, intervention, at: Number(at.value) },
    order: { part: lane?.part, at: Number(at.value), quantity: quantity.value },
    age_limit: { component, age: age.value },
  }[kind];
  if (!(await adding.send("add", { entry: { kind, ...entry } }))) byId("list-body").focus();
});

function typedLane() {
  const typed = adding.fields.target.value.trim().toLowerCase();
  const { lanes } = state.study;
  const named = lanes.findIndex((lane) => lane.name.toLowerCase() === typed);
  return named >= 0 ? named : lanes.findIndex((lane) => lane.spares && lane.part.toLowerCase() === typed);
}

function suitFields() {
  const { work, at, quantity, age } = adding.fields;
  const [kind] = JSON.parse(work.value);
  at.parentElement.hidden = kind === "age_limit";
  quantity.parentElement.hidden = kind !== "order";
  age.parentElement.hidden = kind !== "age_limit";
}

function suitTarget() {
  const { target, work, at } = adding.fields;
  const typed = target.value.trim().toLowerCase();
  const near = state.study.lanes.filter((lane) => lane.name.toLowerCase().includes(typed)).slice(0, MOST_SUGGESTED);
  fill(
    byId("targets"),
    near.map((lane) => html("option", { value: lane.name })),
  );
  const index = typedLane();
  const lane = state.study.lanes[index];
  const interventions = state.study.interventions.filter(([part]) => part === lane?.part);
  const works = lane?.spares
    ? [[["order"], "Order spares"]]
    : [
        [["replacement"], "Replace"],
        ...interventions.map(([, name]) => [["intervention", name], name]),
        [["age_limit"], "Replace at an age, each time"],
      ];
  fill(
    work,
    options(
      works.map(([value, text]) => [JSON.stringify(value), text]),
      work.value,
    ),
  );
  fill(at, options(lane ? datesOf(index) : state.study.calendars[0], Number(at.value)));
  suitFields();
}

adding.fields.target.addEventListener("input", suitTarget);
adding.fields.work.addEventListener("input", suitFields);
byId("add").addEventListener("click", () => {
  adding.fields.target.value = state.study.lanes[state.chosen?.lane]?.name ?? "";
  suitTarget();
  adding.open();
});

/** The settings that were typed over, by path. */
function typedSettings() {
  const inputs = [...byId("settings").querySelectorAll("input")].filter((input) => input.value !== input.defaultValue);
  return Object.fromEntries(inputs.map((input) => [input.dataset.path, input.value]));
}

const planning = dialogOf("replan-dialog", () => {
  const seconds = planning.fields.seconds.value;
  planning.send("replan", { settings: typedSettings(), time_limit: seconds ? Number(seconds) : null });
});

function settingField({ path, label, text, own }) {
  const input = html("input", { "data-path": path, value: text, placeholder: "no limit", autocomplete: "off" });
  const restore = () => (input.value = own);
  const hint =
    text !== own &&
    html("button", { type: "button", class: "link", onclick: restore }, `The study has ${own || "no limit"}`);
  return [html("label", {}, label, input), hint];
}

byId("apply").addEventListener("click", () => planning.send("settings", { settings: typedSettings() }));
byId("replan").addEventListener("click", () => {
  const { rows, alone, settings } = state.plan;
  const pinned = rows.filter((row) => row.entry.fixed).length;
  const kept = [
    pinned && several(pinned, "pinned job or order", "pinned jobs and orders"),
    alone.size && `${several(alone.size, "component")} left alone`,
  ];
  const keeps =
    pinned || alone.size ? `It keeps ${kept.filter(Boolean).join(" and ")}. All else` : "Nothing is pinned, so any job";
  byId("kept").textContent = `${keeps} may change, even what you have moved. Undo brings this plan back.`;
  fill(byId("settings"), settings.map(settingField));
  planning.open();
});

let ruleToSave = null;

async function save(overwrite) {
  const refusal = await saving.send("save", { name: saving.fields.scenario.value, rule: ruleToSave, overwrite });
  byId("overwrite").hidden = refusal?.reason !== "taken";
}

const saving = dialogOf("save-dialog", () => save(false));

/** Ask for a name under which to save the plan, or that of a rule of thumb. */
export function openSave(name, rule = null) {
  ruleToSave = rule;
  saving.fields.scenario.value = name;
  byId("overwrite").hidden = true;
  saving.open();
  saving.fields.scenario.select();
}

saving.fields.scenario.addEventListener("input", () => (byId("overwrite").hidden = true));
byId("overwrite").addEventListener("click", () => save(true));
byId("save").addEventListener("click", () => openSave(state.plan.scenario));
