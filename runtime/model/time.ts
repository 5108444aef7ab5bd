import * as z from "zod";
import { fromWallClock, isTimeZone } from "./time-zone";

/** As seconds this is the year 5138, and as milliseconds 1973. */
const SMALLEST_EPOCH_MS = 1e11;
const LATEST_MS = Date.UTC(9999, 11, 31, 23, 59, 59, 999);
const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;

/** How to read a time that names no zone. */
export interface LocalClock {
  timeZone?: string;
  /** A moment close to the one that is meant. */
  near: number;
}

function isoMs(text: string, local?: LocalClock): number {
  const [, date, clock = "00:00", zone] = ISO_TIME.exec(text) ?? [];
  const midnight = Date.parse(`${date}T00:00Z`);
  // Date.parse would roll 30 February over into March.
  if (Number.isNaN(midnight) || new Date(midnight).toISOString().slice(0, 10) !== date) return Number.NaN;
  const offset = !zone || /z/i.test(zone) ? "Z" : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : "00"}`;
  const ms = Date.parse(`${date}T${clock.replace(",", ".")}${offset}`);
  return !zone && local?.timeZone && !Number.isNaN(ms) ? fromWallClock(ms, local.timeZone, local.near) : ms;
}

/** A count's size tells its unit: seconds, milliseconds, microseconds or nanoseconds. */
function epochMs(count: number): number {
  if (count < SMALLEST_EPOCH_MS) return Math.round(count * 1000);
  return Math.round(count / (count <= LATEST_MS ? 1 : count <= LATEST_MS * 1000 ? 1000 : 1_000_000));
}

/** What a clock showed, in epoch milliseconds. One that was never set may show a time before 1970. */
export function clockMs(value: unknown, local?: LocalClock): number | undefined {
  let ms = Number.NaN;
  if (typeof value === "number") ms = epochMs(value);
  else if (typeof value === "string") {
    const text = value.trim();
    ms = /^-?\d+(\.\d+)?$/.test(text) ? epochMs(Number(text)) : isoMs(text, local);
  }
  return Number.isFinite(ms) && ms <= LATEST_MS ? ms : undefined;
}

/** Epoch milliseconds from ISO 8601 (UTC unless it has a zone), or from a count since 1970. */
export function toEpochMs(value: unknown): number | undefined {
  const ms = clockMs(value);
  return ms !== undefined && ms >= 0 ? ms : undefined;
}

export const isoTime = (ms: number): string => new Date(ms).toISOString();

export const NOT_A_TIME = "It is not a time. Give ISO 8601 (2026-03-01T08:00:00Z), or epoch seconds or milliseconds.";

/** A moment as people and devices send it, read as epoch milliseconds. */
export const Time = z.union([z.string(), z.number()], { error: NOT_A_TIME }).transform((value, context) => {
  const ms = toEpochMs(value);
  if (ms !== undefined) return ms;
  context.addIssue(NOT_A_TIME);
  return z.NEVER;
});

/** A reading's time, left as the device sent it: only its source knows the zone. */
export const StatedTime = z
  .union([z.string(), z.number()], { error: NOT_A_TIME })
  .refine((value) => clockMs(value) !== undefined, NOT_A_TIME);

export const TimeZone = z
  .string()
  .trim()
  .refine(isTimeZone, 'It is not a time zone. Give an IANA name such as "America/New_York".');
