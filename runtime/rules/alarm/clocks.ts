// Which time to believe: the device's, or that of the reading's arrival.
import { type Alarm, newestKept, type ReadingTimes, withEachKept } from "../../model/alarm";
import { comparePositions, type Position, type Reading } from "../../model/reading";
import { inShardOrder } from "./shard-order";

/** Clocks that were never set count from 1970, 1980 or 2000. */
const EARLIEST_SET_CLOCK = Date.UTC(2001, 0, 1);
/** A device that was offline may send readings this late. A larger step is its clock's doing. */
const LARGEST_STEP_MS = 30 * 86_400_000;

export const isSetClock = (stated: number | undefined): stated is number =>
  stated !== undefined && stated >= EARLIEST_SET_CLOCK;

/**
 * A time in the future counts as `latest`, since it would make every reading until then late. If it is far in the
 * future, the clock was set wrong, and says nothing of how much time has passed.
 */
export function believedTime(stated: number, latest: number): { time: number; isTimedByArrival: boolean } {
  return { time: Math.min(stated, latest), isTimedByArrival: stated - latest > LARGEST_STEP_MS };
}

/** Sorts the readings of each clock among themselves. Which clock came first shows only in the order of arrival. */
export function inOrder(arrived: Reading[]): Reading[] {
  const sameClock = new Map<Reading, Reading[]>();
  let newestFirst: Reading[] = [];
  for (const reading of arrived.toSorted((a, b) => comparePositions(a.position, b.position)).reverse()) {
    const after = newestFirst.at(-1);
    if (after && after.position.time - reading.position.time > LARGEST_STEP_MS) newestFirst = [];
    newestFirst.push(reading);
    sameClock.set(reading, newestFirst);
  }
  return arrived.map((reading) => sameClock.get(reading)?.pop() ?? reading);
}

export const newestKnown = (alarm: Alarm): ReadingTimes | undefined => {
  const [kept, { changedBy }] = [newestKept(alarm), alarm];
  return kept && changedBy && comparePositions(kept.position, changedBy.position) < 0 ? changedBy : (kept ?? changedBy);
};

const arrivalOf = ({ receivedAt, position: { sequence, rank } }: ReadingTimes): Position => ({
  time: receivedAt,
  sequence,
  rank,
});

const lagOf = ({ receivedAt, position }: ReadingTimes): number => receivedAt - position.time;

/** By the readings' own times or, if the clock was set forward between them, by their arrivals. */
export function timeBetween(earlier: ReadingTimes, later: ReadingTimes): number {
  const wasSet = lagOf(earlier) - lagOf(later) > LARGEST_STEP_MS;
  return wasSet ? later.receivedAt - earlier.receivedAt : later.position.time - earlier.position.time;
}

/** A late reading with the newest value of one fact has the time of a later one, which the alarm may have heard. */
export function afterItsEquals(reading: Reading, alarm: Alarm): Reading {
  const known = reading.isNews && newestKnown(alarm)?.position;
  if (!known || known.time !== reading.position.time || comparePositions(reading.position, known) > 0) return reading;
  return { ...reading, position: { time: known.time, sequence: String(BigInt(known.sequence ?? 0) + 1n) } };
}

/**
 * The reading at its arrival, if it is far behind what the alarm knows, or else as it is. A silence takes any late
 * reading so, because even that is a sign of life. One that arrived earlier is a retry, and stays late, even if it is
 * from before the clock was reset and so seems to be far ahead.
 */
export function asBelieved(given: Reading, alarm: Alarm, watchesSilence: boolean): Reading {
  const known = newestKnown(alarm);
  if (!known) return given;
  const reading = inShardOrder(inShardOrder(given, alarm.changedBy), known);
  if (comparePositions(arrivalOf(reading), arrivalOf(known)) <= 0) {
    if (reading.position.time - known.position.time <= LARGEST_STEP_MS) return reading;
    return { ...reading, position: { ...reading.position, time: reading.receivedAt - lagOf(known) } };
  }
  const isBehind = watchesSilence
    ? comparePositions(reading.position, known.position) <= 0
    : known.position.time - reading.position.time > LARGEST_STEP_MS;
  if (!isBehind) return reading;
  const time = Math.max(reading.receivedAt, known.position.time);
  return { ...reading, position: { ...reading.position, time }, isTimedByArrival: true };
}

/**
 * When the clock was set, or the arrival takes over from it, only the time between the arrivals has really passed.
 * The alarm's times then move forward by the rest of the step, so that no timer counts it.
 */
export function onClockOf(reading: Reading, alarm: Alarm): Alarm {
  const kept = newestKept(alarm);
  if (!kept) return alarm;
  const isOtherClock = reading.isTimedByArrival || reading.position.time - kept.position.time > LARGEST_STEP_MS;
  const jumpMs = lagOf(kept) - lagOf(reading);
  if (!isOtherClock || jumpMs <= 0 || reading.receivedAt < kept.receivedAt) return alarm;

  const move = <T extends ReadingTimes>(one: T): T => ({
    ...one,
    position: { ...one.position, time: one.position.time + jumpMs },
  });
  const moved: Alarm = { ...withEachKept(alarm, move), changedBy: alarm.changedBy && move(alarm.changedBy) };
  if (moved.phase !== "firing") return moved;
  const { firedAt, remindedAt } = moved.episode;
  return {
    ...moved,
    clearSince: moved.clearSince && moved.clearSince + jumpMs,
    episode: { ...moved.episode, firedAt: firedAt + jumpMs, remindedAt: remindedAt && remindedAt + jumpMs },
  };
}
