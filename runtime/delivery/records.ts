import type { DeliveryRecord } from "../model/alert";
import type { Outcome } from "./channel";

/** About 100 minutes of trying. A redrive gives as many again. */
const ATTEMPTS_PER_ROUND = 16;
const ROUND_MS = 100 * 60_000;
const FIRST_PAUSE_MS = 2000;
const LONGEST_PAUSE_MS = 900_000;
const LONGEST_ASKED_PAUSE_MS = 6 * 3_600_000;
/** Lets a few throttled sends come back within seconds. */
const SHORTEST_BACKLOG_MS = 4000;

export type Tried = Pick<DeliveryRecord, "target" | "to" | "attempts" | "waitingSince" | "throttledSince">;

const askedPause = ({ retryAfterMs = 0 }: { retryAfterMs?: number }): number =>
  Math.min(LONGEST_ASKED_PAUSE_MS, retryAfterMs);

/**
 * No dispatcher knows the channel's rate, or how many others wait. But the longer a send has been throttled, the longer
 * the backlog is. So it pauses for a random part of that time: the channel stays busy, and the last send is not far behind.
 */
function afterThrottle(
  tried: Tried,
  outcome: Extract<Outcome, { is: "throttled" }>,
  now: number,
  random: number,
): DeliveryRecord {
  const { target, to, attempts, throttledSince = now, waitingSince = now } = tried;
  const { reason, patienceMs = Number.POSITIVE_INFINITY } = outcome;
  if (now - Math.min(throttledSince, waitingSince) > patienceMs) {
    return { target, to, attempts, status: "failed", reason, deadLettered: true };
  }
  const longest = Math.min(LONGEST_PAUSE_MS, 0.6 * Math.max(SHORTEST_BACKLOG_MS, now - throttledSince));
  const pause = askedPause(outcome) + Math.round((longest * (1 + 2 * random)) / 3);
  return { ...tried, status: "retrying", reason, notBefore: now + pause, throttledSince };
}

/** What to record after an outcome. `attempts` are those before it. `random`, from 0 to 1, spreads the retries out. */
export function recordAfter(tried: Tried, outcome: Outcome, now: number, random = Math.random()): DeliveryRecord {
  const { target, to, attempts: before, waitingSince, throttledSince } = tried;
  if (outcome.is === "waiting") return { ...tried, status: "retrying", reason: outcome.reason };
  if (outcome.is === "throttled") return afterThrottle(tried, outcome, now, random);
  const attempts = before + 1;
  if (outcome.is === "sent") return { target, to, attempts, status: "sent" };
  const failed: DeliveryRecord = { target, to, attempts, status: "failed", reason: outcome.reason };
  if (outcome.is === "refused") return failed;
  // Waiting behind a failing message counts as trying. Otherwise each in a line would add its own 100 minutes.
  const isOver = attempts % ATTEMPTS_PER_ROUND === 0 || now - (waitingSince ?? now) > ROUND_MS;
  if (isOver) return outcome.unattended ? failed : { ...failed, deadLettered: true };

  const backoff = Math.min(LONGEST_PAUSE_MS, FIRST_PAUSE_MS * 2 ** (before % ATTEMPTS_PER_ROUND));
  const pause = Math.max(Math.round(backoff * (0.75 + random / 2)), askedPause(outcome));
  return { ...failed, status: "retrying", notBefore: now + pause, waitingSince, throttledSince };
}
