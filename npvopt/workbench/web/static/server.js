// The talk with the server: edits one after the other, and a watch for work under way and for other tabs.

import { byId } from "./dom.js";
import { announce, setPlan, setStudy, state } from "./state.js";

const WATCH_MS = 1000;
const WATCH_TASK_MS = 250;
const STOPPED = "The workbench does not answer. No edit that it showed is lost: start npvopt serve again to go on.";

/** What the server would not do. `reason` is "input", "stale", "taken" or "stopped". */
export class Refusal extends Error {
  constructor(message, reason) {
    super(message);
    this.reason = reason;
  }
}

export async function ask(path, body) {
  const posted = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`api/${path}`, body ? posted : {}).catch(() => null);
  if (!response || response.status === 403) throw new Refusal(STOPPED, "stopped");
  const answer = await response.json();
  if (!response.ok) throw new Refusal(answer.error, answer.reason);
  return answer;
}

export function tell(text, tone = "") {
  const banner = byId("message");
  banner.hidden = !text;
  banner.className = `banner ${tone}`;
  banner.querySelector("p").textContent = text ?? "";
}

export const complain = (error) => tell(error.message, "bad");

/** A function that runs `work`. Calls that come while it runs lead to one more run. */
export function coalesced(work) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      wanted = false;
      await work().catch(complain);
    }
    running = false;
  };
}

let queue = Promise.resolve();

/** Run `work` once all earlier work has ended, so that it sees the plan and the choice that this left. */
function inTurn(work) {
  const result = queue.then(work);
  queue = result.catch(() => {});
  return result;
}

async function adopt(plan) {
  if (plan.study !== state.study?.id) setStudy(await ask("study"));
  setPlan(plan);
  if (plan.notices.length) tell(plan.notices.join("\n"), "doubt");
}

const refresh = async () => adopt(await ask("plan"));

/** Ask for a change. `describe` gives the request when its turn comes, or nothing if there is none to make. */
export function request(path, describe) {
  return inTurn(async () => {
    const body = describe();
    if (!body) return;
    try {
      const answer = await ask(path, { revision: state.plan.revision, ...body });
      tell(null);
      if (answer.task) showTask(answer.task);
      else await adopt(answer);
    } catch (error) {
      if (error.reason === "stale") await refresh();
      throw error;
    }
  });
}

/** As `request`, for a caller with no place of its own for a refusal. */
export const edit = (path, describe = () => ({})) => request(path, describe).catch(complain);

function showTask(task) {
  const ended = state.task?.running && !task?.running;
  state.task = task;
  if (ended) tell(task?.outcome, task?.failed ? "bad" : "");
  announce("task");
  if (ended) announce("task-ended");
}

async function look() {
  const status = await ask("status");
  if (status.revision !== state.plan?.revision) {
    const isOthers = state.plan && !state.task?.running;
    if (isOthers) tell("The plan was changed in another tab. This tab shows it as it is now.", "doubt");
    await refresh();
  }
  showTask(status.task);
}

export async function watch() {
  let answered = true;
  for (;;) {
    const error = await inTurn(look).catch((caught) => caught);
    if (error) complain(error);
    else if (!answered) tell(null);
    answered = !error;
    await new Promise((resolve) => setTimeout(resolve, state.task?.running ? WATCH_TASK_MS : WATCH_MS));
  }
}
