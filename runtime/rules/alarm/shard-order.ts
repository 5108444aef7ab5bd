// Kinesis's arrival stamps can be out of order. A shard's sequence numbers cannot, so they correct the stamps.
import type { ReadingTimes } from "../../model/alarm";
import { comparePositions, type Position, type Reading } from "../../model/reading";

/** Stamps further apart than this are believed, since a stream that is made anew numbers its shards from 0 again. */
const LARGEST_DISORDER_MS = 15 * 60_000;

/** Undefined if the stream promises no order between the two. */
function orderInStream(a: Position, b: Position): number | undefined {
  if (!a.shard || !b.shard) return undefined;
  if (a.shard.number === b.shard.number) return Math.sign(comparePositions({ ...a, time: 0 }, { ...b, time: 0 }));
  // A partition key moves only when its shard is split or merged, and then to a shard with a higher number.
  return a.shard.key !== undefined && a.shard.key === b.shard.key
    ? Math.sign(a.shard.number - b.shard.number)
    : undefined;
}

/** The reading, with its arrival moved just before or after that of a known one if the stream has it there. */
export function inShardOrder(reading: Reading, known: ReadingTimes | undefined): Reading {
  const { position, receivedAt } = reading;
  const order = known && orderInStream(position, known.position);
  if (!known || order === undefined || Math.abs(receivedAt - known.receivedAt) > LARGEST_DISORDER_MS) return reading;
  const byStamps = comparePositions({ ...position, time: receivedAt }, { ...known.position, time: known.receivedAt });
  if (Math.sign(byStamps) === order) return reading;
  const arrival = known.receivedAt + order;
  // A time of the reading's own stands.
  const time = position.time === receivedAt ? arrival : position.time;
  return { ...reading, receivedAt: arrival, position: { ...position, time } };
}
