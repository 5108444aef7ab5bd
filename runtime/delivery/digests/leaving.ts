import { collect } from "../../execution/batches";
import { isFleet } from "../../model/subscription";
import { windowOf } from "../alert-context";
import type { Attempt, Withheld } from "../attempt";
import type { Delivering } from "../delivering";

/** What one request reads. The check keeps no progress, so one that grew with the digest might never get through. */
const MOST_CHECKED = 100;

/**
 * A digest that is made is never rewritten, since an earlier attempt may have arrived and its alerts would then be told
 * twice. So it is dropped only once it has nothing left to tell.
 */
export async function ifAllHaveLeft({ store }: Delivering, attempt: Attempt): Promise<Withheld | undefined> {
  const { alert, subscription } = attempt.context;
  if (!alert.digest || !subscription || !isFleet(subscription)) return undefined;
  if (alert.digest.count + alert.digest.resolvedCount > MOST_CHECKED) return undefined;
  const lists = await collect(store.windows.carriedBy(windowOf(attempt), alert.alertId));
  const stored = await store.alerts.byId(lists.flatMap(({ alertIds }) => alertIds));
  const carried = stored.flatMap((one) => (one ? { alert: one.alert, subscription } : []));
  const entries = await store.pages.entriesOfAlerts(carried);
  if (entries.length === 0 || entries.some((entry) => entry !== undefined)) return undefined;
  return { status: "suppressed", reason: "All its things have left the group, or were deleted." };
}
