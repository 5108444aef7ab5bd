import { own } from "../model/json";
import type { Spending } from "../model/preferences";
import type { TargetType } from "../model/target";
import { isoTime } from "../model/time";
import { spentOn } from "./preferences";

const DAY_MS = 86_400_000;

/** A cap goes by the day in UTC, since a user could start a new day of their own by changing their time zone. */
export const capDay = (now: number): string => isoTime(now).slice(0, 10);

export const endOfCapDay = (day: string): number => Date.parse(day) + DAY_MS;

export const unitOf = (type: TargetType): string => (type === "sms" ? "SMS segments" : `${type} messages`);

export interface Charge {
  /** What is tried again has the same id, and is not charged twice. */
  id: string;
  cost: number;
}

/** The day's spending with this charge in it. It is the same object if the charge was made before. */
export function afterCharge(
  spending: Spending | undefined,
  day: string,
  { id, cost }: Charge,
  limit: number,
): Spending | "overLimit" {
  const today = spending?.day === day ? spending : { day, charges: {} };
  if (own(today.charges, id) !== undefined) return today;
  return spentOn(day, today) + cost > limit ? "overLimit" : { day, charges: { ...today.charges, [id]: cost } };
}

/** `callingCodes` are without their plus. With no list, every country is allowed. */
export const isInCountries = (phoneNumber: string, callingCodes: string[] | undefined): boolean =>
  callingCodes?.some((code) => phoneNumber.startsWith(`+${code}`)) ?? true;
