import type { DeliveryRecord } from "../model/alert";
import type { Outcome } from "./channel";

/** About 100 minutes of trying. A redrive gives as many again. */
const ATTEMPTS_PER_ROUND = 16;
const ROUND_MS = 100 * 60_000;
const FIRST_PAUSE_MS = 2000;
const LONGEST_PAUSE_MS = 900_000;
const LONGEST_ASKED_PAUSE_MS = 6 * 3_600_000;

export type Tried = Pick<DeliveryRecord, "target" | "to" | "attempts" | "waitingSince">;

/** What to record after an outcome. `attempts` are those before it. */
export function recordAfter(tried: Tried, outcome: Outcome, now: number): DeliveryRecord {
  const { target, to, attempts: before, waitingSince } = tried;
  if (outcome.is === "waiting") return { ...tried, status: "retrying", reason: outcome.reason };
  const attempts = before + 1;
  if (outcome.is === "sent") return { target, to, attempts, status: "sent" };
  const failed: DeliveryRecord = { target, to, attempts, status: "failed", reason: outcome.reason };
  if (outcome.is === "refused") return failed;
  // Waiting behind a failing message counts as trying. Otherwise each in a line would add its own 100 minutes.
  const isOver = attempts % ATTEMPTS_PER_ROUND === 0 || now - (waitingSince ?? now) > ROUND_MS;
  if (isOver) return outcome.unattended ? failed : { ...failed, deadLettered: true };

  const backoff = Math.min(LONGEST_PAUSE_MS, FIRST_PAUSE_MS * 2 ** (before % ATTEMPTS_PER_ROUND));
  const asked = Math.min(LONGEST_ASKED_PAUSE_MS, outcome.retryAfterMs ?? 0);
  return { ...failed, status: "retrying", notBefore: now + Math.max(backoff, asked), waitingSince };
}
