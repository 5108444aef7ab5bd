import type { Preferences, Spending } from "../model/preferences";
import type { TargetType } from "../model/target";
import { isoTime } from "../model/time";
import { offsetMs } from "../model/time-zone";

const MINUTE_MS = 60_000;
const MINUTES_PER_DAY = 1440;
/** No zone moves its clocks by more. */
const LARGEST_SHIFT_MINUTES = 120;

/** The day as "2026-03-01" and the time as "08:05". */
export function localTime(ms: number, timeZone: string): { day: string; time: string } {
  const wallClock = isoTime(ms + offsetMs(ms, timeZone));
  return { day: wallClock.slice(0, 10), time: wallClock.slice(11, 16) };
}

const minutesOf = (time: string): number => Number(time.slice(0, 2)) * 60 + Number(time.slice(3));
const minutesBetween = (from: string, to: string): number =>
  (minutesOf(to) - minutesOf(from) + MINUTES_PER_DAY) % MINUTES_PER_DAY;

/** When the quiet hours that hold now will end. It reads the zone's clock as it goes, so clock changes count. */
export function quietUntil({ quietHours, timeZone }: Preferences, now: number): number | undefined {
  if (!quietHours) return undefined;
  const { from, to } = quietHours;
  for (let moment = now - (now % MINUTE_MS); ; ) {
    const { time } = localTime(moment, timeZone);
    if (minutesBetween(from, time) >= minutesBetween(from, to)) return moment > now ? moment : undefined;
    moment += Math.max(1, minutesBetween(time, to) - LARGEST_SHIFT_MINUTES) * MINUTE_MS;
  }
}

export const wakesPeople = (type: TargetType): boolean =>
  type === "email" || type === "sms" || type.startsWith("push_");

export function spentOn(day: string, spending: Spending | undefined): number {
  return spending?.day === day ? Object.values(spending.charges).reduce((sum, cost) => sum + cost, 0) : 0;
}
