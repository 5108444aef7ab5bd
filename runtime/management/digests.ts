import { inBatches, inParallel } from "../execution/batches";
import { durationMs } from "../model/duration";
import { invalid } from "../model/errors";
import type { Subscription } from "../model/subscription";
import { takesDigests } from "../rules/digests/schedule";
import type { Management } from "./management";

const READ_AT_ONCE = 200;
const REMOVED_AT_ONCE = 25;

/** An alert waits for a target's `after`, and then in its window. `blames` is the field that the request sets. */
export function assertDigestFits(
  { store }: Management,
  { digest, targets }: Pick<Subscription, "digest" | "targets">,
  blames: "digest" | "after",
): void {
  const retention = `${store.alerts.retentionDays}d`;
  for (const [name, duration] of Object.entries(digest ?? {})) {
    const roomMs = durationMs(retention) - durationMs(duration);
    const late = targets.find((one) => takesDigests(one) && one.after && durationMs(one.after) >= roomMs);
    const cause = `An alert leaves the history after ${retention}, so it would never be sent.`;
    if (roomMs <= 0 && blames === "digest") throw invalid(`digest.${name}`, `${cause} Give a shorter time.`);
    if (!late) continue;
    const sum = `It waits ${late.after} for a target's after, and then up to ${duration} for digest.${name}.`;
    throw invalid(blames === "digest" ? `digest.${name}` : blames, `${cause} ${sum} Shorten one of them.`);
  }
}

/** Removes the windows of a user's deleted subscriptions. False if time ran out first. */
export async function removeWindows({ store, outOfTime }: Management, userId: string): Promise<boolean> {
  for await (const items of inBatches(store.windows.allOfUser(userId), READ_AT_ONCE)) {
    if (outOfTime()) return false;
    const live = await store.subscriptions.byId(items.map(({ subscriptionId }) => subscriptionId));
    const dead = items.filter((_, at) => !live[at]);
    await inParallel(dead, REMOVED_AT_ONCE, ({ removal }) => store.commit([removal]));
  }
  return true;
}
