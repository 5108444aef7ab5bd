import { isFleet } from "../../model/subscription";
import { readAlertContexts, windowOf } from "../alert-context";
import type { Attempt, Withheld } from "../attempt";
import type { Delivering } from "../delivering";

/**
 * A digest that is made is never rewritten, since an earlier attempt may have arrived and its alerts would then be told
 * twice. So it is dropped only once it has nothing left to tell.
 */
export async function ifAllHaveLeft({ store }: Delivering, attempt: Attempt): Promise<Withheld | undefined> {
  const { alert, subscription } = attempt.context;
  if (!alert.digest || !subscription || !isFleet(subscription)) return undefined;
  let hasAnyLeft = false;
  for await (const { alertIds } of store.windows.carriedBy(windowOf(attempt), alert.alertId)) {
    for (const { hasLeft } of (await readAlertContexts(store, alertIds)).values()) {
      if (!hasLeft) return undefined;
      hasAnyLeft = true;
    }
  }
  return hasAnyLeft
    ? { status: "suppressed", reason: "All its things have left the group, or were deleted." }
    : undefined;
}
