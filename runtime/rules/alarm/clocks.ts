// Which time to believe: the device's, or that of the reading's arrival.
import { type Alarm, newestKept, type ReadingTimes, withEachKept } from "../../model/alarm";
import { comparePositions, type Position, type Reading } from "../../model/reading";

/** Clocks that were never set count from 1970, 1980 or 2000. */
const EARLIEST_SET_CLOCK = Date.UTC(2001, 0, 1);
/** A device that was offline may send readings this late. A larger step is its clock's doing. */
const LARGEST_STEP_MS = 30 * 86_400_000;

export const isSetClock = (stated: number | undefined): stated is number =>
  stated !== undefined && stated >= EARLIEST_SET_CLOCK;

/**
 * A time in the future counts as `latest`, since it would make every reading until then late. One far in the future
 * comes from a clock that was set wrong, and tells nothing.
 */
export function believedTime(stated: number | undefined, latest: number): number | undefined {
  return isSetClock(stated) && stated - latest <= LARGEST_STEP_MS ? Math.min(stated, latest) : undefined;
}

/** Sorts a principal's readings by time, but keeps those from after a reset of its clock behind those from before. */
export function inOrder(arrived: Reading[]): Reading[] {
  const runs: Reading[][] = [];
  for (const reading of arrived) {
    const run = runs.at(-1);
    const before = run?.at(-1);
    if (run && before && before.position.time - reading.position.time <= LARGEST_STEP_MS) run.push(reading);
    else runs.push([reading]);
  }
  return runs.flatMap((run) => run.sort((a, b) => comparePositions(a.position, b.position)));
}

export const newestKnown = (alarm: Alarm): ReadingTimes | undefined => {
  const [kept, { changedBy }] = [newestKept(alarm), alarm];
  return kept && changedBy && comparePositions(kept.position, changedBy.position) < 0 ? changedBy : (kept ?? changedBy);
};

const arrivalOf = ({ receivedAt, position }: ReadingTimes): Position => ({ ...position, time: receivedAt });

/**
 * The reading at its arrival, if it is far behind what the alarm knows, or else as it is. A silence takes any late
 * reading so, because even that is a sign of life. One that also arrived earlier is a retry, and stays late.
 */
export function asBelieved(reading: Reading, alarm: Alarm, watchesSilence: boolean): Reading {
  const known = newestKnown(alarm);
  if (!known) return reading;
  const isBehind = watchesSilence
    ? comparePositions(reading.position, known.position) <= 0
    : known.position.time - reading.position.time > LARGEST_STEP_MS;
  if (!isBehind || comparePositions(arrivalOf(reading), arrivalOf(known)) <= 0) return reading;
  const time = Math.max(reading.receivedAt, known.position.time);
  return { ...reading, position: { ...reading.position, time }, isTimedByArrival: true };
}

const lagOf = ({ receivedAt, position }: ReadingTimes): number => receivedAt - position.time;

/**
 * When the clock was set, or the arrival takes over from it, only the time between the arrivals has really passed.
 * The alarm's times then move forward by the rest of the step, so that no timer counts it.
 */
export function onClockOf(reading: Reading, alarm: Alarm): Alarm {
  const kept = newestKept(alarm);
  if (!kept || alarm.phase === "ok") return alarm;
  const isOtherClock = reading.isTimedByArrival || reading.position.time - kept.position.time > LARGEST_STEP_MS;
  const jumpMs = lagOf(kept) - lagOf(reading);
  if (!isOtherClock || jumpMs <= 0 || reading.receivedAt < kept.receivedAt) return alarm;

  const moved = withEachKept(alarm, (one) => ({
    ...one,
    position: { ...one.position, time: one.position.time + jumpMs },
  }));
  if (moved.phase !== "firing") return moved;
  const { firedAt, remindedAt } = moved.episode;
  return {
    ...moved,
    episode: { ...moved.episode, firedAt: firedAt + jumpMs, remindedAt: remindedAt && remindedAt + jumpMs },
  };
}
