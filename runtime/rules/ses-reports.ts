import * as z from "zod";
import type { DeadAddress, DeadCause } from "../model/dead-address";

/** The name of the tag by which SES's report of a mail leads back to its alert. */
export const ALERT_TAG = "alertId";

const DAY_MS = 86_400_000;
/** A mailbox may be mended, and trying it once a month costs little. A complaint is its owner's wish. */
const DAYS_DEAD: Record<DeadCause, number> = { bounce: 30, complaint: 365 };

const Recipients = z.array(z.object({ emailAddress: z.string() })).catch([]);

const SesEvent = z.object({
  mail: z.object({ destination: z.array(z.string()), tags: z.record(z.string(), z.array(z.string())).catch({}) }),
  bounce: z.object({ bounceType: z.string(), bouncedRecipients: Recipients }).nullish(),
  complaint: z.object({ complaintFeedbackType: z.string().nullish(), complainedRecipients: Recipients }).nullish(),
});
type SesEvent = z.output<typeof SesEvent>;

/** Mailbox providers send these as complaints too, though nobody has objected to the mail. */
const NOT_COMPLAINTS = ["not-spam", "auth-failure"];

export interface SesReport {
  addresses: string[];
  dead: DeadAddress;
  alertId?: string;
}

function findingOf({ bounce, complaint }: SesEvent): [DeadCause, z.output<typeof Recipients>] | undefined {
  if (bounce?.bounceType === "Permanent") return ["bounce", bounce.bouncedRecipients];
  if (!complaint || NOT_COMPLAINTS.includes(complaint.complaintFeedbackType ?? "")) return undefined;
  return ["complaint", complaint.complainedRecipients];
}

/** `Kim <Kim@example.org>` is `kim@example.org`. */
const bare = (address: string): string => (/<([^<>]+)>\s*$/.exec(address)?.[1] ?? address).trim().toLowerCase();

/** Undefined for what stops no mail, such as a soft bounce. It throws on what is not one of SES's events. */
export function sesReportOf(event: unknown, now: number): SesReport | undefined {
  const parsed = SesEvent.parse(event);
  const finding = findingOf(parsed);
  if (!finding) return undefined;
  const [cause, recipients] = finding;
  // The receiving server writes the recipients of a report. It may name where it forwarded the mail, or a stranger
  // whom it wants silenced, so only an address that the mail went to counts.
  const named = recipients.map(({ emailAddress }) => bare(emailAddress));
  const sentTo = parsed.mail.destination.map(bare);
  return {
    addresses: sentTo.length === 1 ? sentTo : sentTo.filter((address) => named.includes(address)),
    dead: { cause, since: now, until: now + DAYS_DEAD[cause] * DAY_MS },
    alertId: parsed.mail.tags[ALERT_TAG]?.[0],
  };
}
