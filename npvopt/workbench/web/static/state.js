// What the page knows. The server holds the plan; the page only shows it, and asks for edits.

export const state = {
  study: null,
  plan: null,
  figures: null,
  task: null,
  /** The rows of the plan by lane. A lane is a component, or the spares of a part. */
  rowsByLane: new Map(),
  /** The chosen lane, and its chosen row if it has one. */
  chosen: null,
};

const events = new EventTarget();

export const on = (names, listener) => names.split(" ").forEach((name) => events.addEventListener(name, listener));
export const announce = (name) => events.dispatchEvent(new Event(name));

export const rowsOf = (lane) => state.rowsByLane.get(lane) ?? [];

/** An entry's date, or an age limit's age: what the arrow keys change. */
export const positionKey = (entry) => (entry.kind === "age_limit" ? "age" : "at");

const sameEntry = (a, b) => Object.keys(a).every((key) => a[key] === b[key]);

export function choose(lane, row = null) {
  state.chosen = lane === null ? null : { lane, row };
  announce("chosen");
}

export function setStudy(study) {
  state.study = study;
  state.chosen = null;
  state.rowsByLane = new Map();
  announce("study");
}

/** Show a plan. The choice goes to the entry that an edit made, or else stays in its lane. */
export function setPlan(plan) {
  state.plan = plan;
  state.rowsByLane = new Map();
  plan.alone = new Set(plan.alone);
  plan.rows.sort((a, b) => (a.entry.at ?? Infinity) - (b.entry.at ?? Infinity) || 0);
  for (const row of plan.rows) {
    if (!state.rowsByLane.has(row.lane)) state.rowsByLane.set(row.lane, []);
    state.rowsByLane.get(row.lane).push(row);
  }
  const made = plan.made && plan.rows.find((row) => sameEntry(row.entry, plan.made));
  if (made) {
    state.chosen = { lane: made.lane, row: made };
  } else if (state.chosen) {
    const { lane, row: old } = state.chosen;
    const kept = old && rowsOf(lane).find((row) => row.entry.kind === old.entry.kind && row.when === old.when);
    state.chosen = { lane, row: kept ?? rowsOf(lane)[0] ?? null };
  }
  announce("plan");
}

/** The [date, words] pairs on which a lane can have work. */
export const datesOf = (lane) => state.study.calendars[state.study.lanes[lane].calendar];

/** The [position, words] pairs to which a row can move. */
export const positionsOf = (row) => (row.entry.kind === "age_limit" ? state.study.ages : datesOf(row.lane));

export function nearestDate(lane, at) {
  const dates = datesOf(lane);
  return dates.reduce((best, each) => (Math.abs(each[0] - at) < Math.abs(best[0] - at) ? each : best), dates[0]);
}
