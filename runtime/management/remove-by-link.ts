import type { Target } from "../model/target";
import type { Store } from "../store/store";
import { changeUses } from "./endpoints";

/**
 * Takes a target from a subscription, if both are still there. An endpoint that this leaves unused is due for the
 * sweeper, so the function that anyone may call needs no rights in SNS.
 */
export function removeByLink(store: Store, subscriptionId: string, isIt: (target: Target) => boolean): Promise<void> {
  return store.untilFresh(async () => {
    const stored = await store.subscriptions.get(subscriptionId);
    const removed = stored?.value.targets.filter(isIt) ?? [];
    if (!stored || removed.length === 0) return;
    const subscription = { ...stored.value, targets: stored.value.targets.filter((target) => !isIt(target)) };
    await store.commit([...store.subscriptions.put(subscription, stored.version), ...changeUses(store, [], removed)]);
  });
}
