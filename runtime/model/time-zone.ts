import { oncePerRecentText } from "./memo";

const DAY_MS = 86_400_000;
/** Room for every zone that has a name. Newer versions of Node also take thousands of offsets, such as "+01:07". */
const MOST_FORMATS = 600;

const formatOf = oncePerRecentText(
  MOST_FORMATS,
  (timeZone) => new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" }),
);

/** Throws if there is no such zone. Names ignore the case of ASCII letters, so all spellings share one format. */
const formatIn = (timeZone: string): Intl.DateTimeFormat =>
  formatOf(timeZone.replace(/[A-Z]/g, (letter) => letter.toLowerCase()));

export function isTimeZone(timeZone: string): boolean {
  try {
    return Boolean(formatIn(timeZone));
  } catch {
    return false;
  }
}

/** How far the zone's clocks are ahead of UTC at that moment. */
export function offsetMs(ms: number, timeZone: string): number {
  const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d\d):(\d\d)/.exec(formatIn(timeZone).format(ms)) ?? [];
  return (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
}

/**
 * The moment at which the zone's clocks show `wallMs`. Of an hour that comes twice it takes the one nearer to `near`,
 * and so it does for an hour that is skipped, which a device shows if it changes its clock late or early.
 */
export function fromWallClock(wallMs: number, timeZone: string, near: number): number {
  const early = wallMs - offsetMs(wallMs - DAY_MS, timeZone);
  const late = wallMs - offsetMs(wallMs + DAY_MS, timeZone);
  if (early === late) return early;
  const exists = (ms: number): boolean => ms + offsetMs(ms, timeZone) === wallMs;
  if (exists(early) !== exists(late)) return exists(early) ? early : late;
  return Math.abs(early - near) <= Math.abs(late - near) ? early : late;
}
