import { isObject } from "../../runtime/model/json";
import { isoTime } from "../../runtime/model/time";
import type { Arrival } from "../../runtime/sources/source-format";

/**
 * The processor takes a missing time and id from the invocation, so a redriven event would pass for the newest
 * reading, and for a new one each time. Streams' records and IoT's messages carry their own, and stay as they are.
 */
export function asFirstSeen(payload: unknown, { now, requestId }: Arrival): unknown {
  const completed = (event: unknown, index: number): unknown =>
    isObject(event) && "eventSourceId" in event
      ? { firstSeen: { at: isoTime(now), as: `${requestId}/${index}` }, ...event }
      : event;
  return Array.isArray(payload) ? payload.map(completed) : completed(payload, 0);
}
