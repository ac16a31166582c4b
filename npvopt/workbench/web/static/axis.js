// The axis of time that the timeline, a job's curve and the limits share.

import { state } from "./state.js";

const MARGIN = 0.025;
const ROUND_STEPS = [1, 2, 5, 10, 20, 50, 100, 200, 500];

/** A date's place across a track, from 0 to 1. */
export const placeOf = (at) => MARGIN + ((1 - 2 * MARGIN) * at) / state.study.horizon;

export const dateAt = (place) => ((place - MARGIN) / (1 - 2 * MARGIN)) * state.study.horizon;

/** At most `most` round years, as [date, label]. */
export function ticks(most) {
  const { horizon } = state.study;
  const start = state.study.start_year ?? 0;
  const step = ROUND_STEPS.find((each) => horizon / each <= most) ?? ROUND_STEPS.at(-1);
  const found = [];
  const first = step < 5 ? start : Math.ceil(start / step) * step;
  for (let year = first; year <= start + horizon; year += step) {
    found.push([year - start, String(year)]);
  }
  return found;
}
