import { errorMessage, errorName } from "../model/errors";
import { valueAt } from "../model/json";
import type { Outcome } from "./channel";

/** The services have a dozen names for it, from `Throttling` and `KmsThrottled` to SES's `LimitExceededException`. */
const THROTTLE = /Throttl|^TooManyRequests|^ProvisionedThroughputExceeded|^(Request)?LimitExceeded/;
/** SES counts the last 24 hours, so room comes back bit by bit, and not at midnight. */
const DAILY_QUOTA = /daily message quota/i;
const DAILY_QUOTA_PAUSE_MS = 600_000;

/** The outcome of a send that AWS turned down for its rate or its quota. Undefined for any other error. */
export function throttleOf(error: unknown): Outcome | undefined {
  if (DAILY_QUOTA.test(errorMessage(error))) {
    return { is: "throttled", reason: "SES's daily quota is used up.", retryAfterMs: DAILY_QUOTA_PAUSE_MS };
  }
  const isThrottle = THROTTLE.test(errorName(error)) || valueAt(error, ["$metadata", "httpStatusCode"]) === 429;
  return isThrottle ? { is: "throttled", reason: `AWS throttled it, with ${errorName(error)}.` } : undefined;
}
