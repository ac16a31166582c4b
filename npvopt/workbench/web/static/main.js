// The page's frame: its title, its two screens, undo and redo, and the work under way.

import "./dock.js";
import { byId } from "./dom.js";
import "./figures.js";
import "./list.js";
import { showScenarios } from "./scenarios.js";
import { ask, complain, edit, tell, watch } from "./server.js";
import { on, state } from "./state.js";

function showScreen(wanted) {
  for (const name of ["plan", "scenarios"]) {
    byId(`${name}-screen`).hidden = name !== wanted;
    byId(`show-${name}`).ariaPressed = name === wanted;
  }
  showScenarios();
}

function drawFrame() {
  const { study, plan, task } = state;
  if (!plan) return;
  const isBusy = Boolean(task?.running);
  document.title = `${study.name} · npvopt`;
  byId("study-name").textContent = study.name;
  byId("standing").textContent = plan.standing;
  byId("offer").hidden = !plan.offer || isBusy;
  byId("offer").querySelector("p").textContent = plan.offer;
  for (const control of document.querySelectorAll("[data-edits]")) control.disabled = isBusy;
  for (const name of ["undo", "redo"]) {
    byId(name).disabled = isBusy || !plan[name];
    byId(name).title = plan[name] ?? "";
  }
  const banner = byId("task");
  banner.hidden = !isBusy;
  if (!isBusy) return;
  banner.querySelector("p").textContent = task.text;
  if (task.fraction === null) banner.querySelector("progress").removeAttribute("value");
  else banner.querySelector("progress").value = task.fraction;
  byId("stop").hidden = !task.can_stop;
}

function shortcut(event) {
  const isTyping = event.target.matches("input");
  const key = event.key.toLowerCase();
  if (!event.ctrlKey && !event.metaKey) return key === "/" && !isTyping ? () => byId("search").select() : null;
  if (key === "s") return () => byId("save").click();
  if (isTyping) return null;
  if (key === "y" || (key === "z" && event.shiftKey)) return redo;
  return key === "z" ? undo : null;
}

const undo = () => edit("undo", () => state.plan.undo && {});
const redo = () => edit("redo", () => state.plan.redo && {});

document.addEventListener("keydown", (event) => {
  const action = state.plan && !document.querySelector("dialog[open]") && shortcut(event);
  if (!action) return;
  event.preventDefault();
  action();
});

byId("undo").addEventListener("click", undo);
byId("redo").addEventListener("click", redo);
byId("find").addEventListener("click", () => edit("replan"));
byId("reload").addEventListener("click", () => edit("reload"));
byId("stop").addEventListener("click", () => ask("stop", {}).catch(complain));
byId("show-plan").addEventListener("click", () => showScreen("plan"));
byId("show-scenarios").addEventListener("click", () => showScreen("scenarios"));
byId("message")
  .querySelector("button")
  .addEventListener("click", () => tell(null));

on("plan task", drawFrame);
on("opened", () => showScreen("plan"));
watch();
