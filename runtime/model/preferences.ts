import * as z from "zod";
import { wholeNumber } from "./fields";
import { Locale } from "./locale";
import { exactObject } from "./parse";
import { TargetType } from "./target";
import { TimeZone } from "./time";

const TimeOfDay = z
  .string()
  .trim()
  .overwrite((text) => text.replace(/^\d:/, "0$&"))
  .regex(/^([01]\d|2[0-3]):[0-5]\d$/, 'It is not a time of day. Give "00:00" to "23:59".');

/** What is spent of a limit is kept in one item. */
const HIGHEST_LIMIT = 5000;

export const DailyLimits = exactObject(
  Object.fromEntries(TargetType.options.map((type) => [type, wholeNumber(0, HIGHEST_LIMIT).optional()])),
);
export type DailyLimits = Partial<Record<TargetType, number>>;

export const Preferences = exactObject({
  timeZone: TimeZone.default("UTC"),
  locale: Locale.nullish().describe('A language tag such as "fr-BE". It picks among an event\'s translations.'),
  quietHours: exactObject({ from: TimeOfDay, to: TimeOfDay })
    .refine(({ from, to }) => from !== to, "They start and end at the same time. To silence a whole day, snooze.")
    .nullish()
    .describe("Email, SMS and push wait until they end."),
  dailyLimits: DailyLimits.nullish().describe("Messages a day, by type of target. For SMS, segments."),
}).meta({ id: "Preferences" });
export type Preferences = z.output<typeof Preferences>;

/** What one user's messages of one type have cost on one day. */
export interface Spending {
  day: string;
  /** By delivery, so that a retry is not charged again. */
  charges: Record<string, number>;
}
