// The edits of the chosen job or lane, which the mouse and the keyboard share.

import { edit } from "./server.js";
import { positionKey, positionsOf, state } from "./state.js";

const NEAR = 1e-9;

function editRow(path, describe) {
  return edit(path, () => state.chosen?.row && describe(state.chosen.row));
}

export const change = (keys) => editRow("change", (row) => ({ entry: row.entry, keys }));
export const drop = () => editRow("drop", (row) => ({ entries: [row.entry] }));
export const togglePin = () => editRow("pin", (row) => ({ entries: [row.entry], pinned: !row.entry.fixed }));

/** Move to the next date, or with a direction of -1 to the one before. */
export function step(direction) {
  return editRow("change", (row) => {
    const key = positionKey(row.entry);
    const beyond = positionsOf(row).filter(([position]) => direction * (position - row.entry[key]) > NEAR);
    const next = beyond.at(direction > 0 ? 0 : -1);
    return next && { entry: row.entry, keys: { [key]: next[0] } };
  });
}

export function toggleAlone() {
  return edit("leave-alone", () => {
    const lane = state.study.lanes[state.chosen?.lane];
    return lane && !lane.spares && { component: lane.name, alone: !state.plan.alone.has(state.chosen.lane) };
  });
}

/** Add a replacement to a component's lane, or an order to a part's. */
export function addAt(index, at) {
  const lane = state.study.lanes[index];
  const entry = lane.spares
    ? { kind: "order", part: lane.part, at }
    : { kind: "replacement", component: lane.name, at };
  return edit("add", () => ({ entry }));
}
