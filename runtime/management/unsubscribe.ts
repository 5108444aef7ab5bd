import { chunks, groupBy, inBatches, inParallel } from "../execution/batches";
import { digest } from "../model/digest";
import type { Subscription } from "../model/subscription";
import type { Target } from "../model/target";
import { fitsOneTransaction } from "../store/commit";
import type { Stored, Write } from "../store/items";
import type { Store } from "../store/store";
import { changeUses, reconcileTargets } from "./endpoints";
import type { Management } from "./management";
import { WatchList } from "./watch-list";

/** Each usually takes six of a transaction's hundred writes. */
const PER_TRANSACTION = 16;
const READ_AT_ONCE = 512;
const WORKERS = 4;

const watchedBy = ({ sourceId, principalValue }: Subscription): string => digest(sourceId, principalValue);

async function removalWrites(store: Store, stored: Array<Stored<Subscription>>): Promise<Write[]> {
  const subscriptions = stored.map(({ value }) => value);
  const byUser = groupBy(subscriptions, ({ userId }) => userId);
  const [counts, ...pageWrites] = await Promise.all([
    store.subscriptions.countsOf([...byUser.keys()]),
    ...[...groupBy(subscriptions, watchedBy).values()].map(async (group) => {
      const list = await WatchList.read(
        store,
        group[0],
        group.map(({ page }) => page),
      );
      for (const subscription of group) list.remove(subscription);
      return list.writes();
    }),
  ]);
  return [
    ...stored.flatMap((subscription) => store.subscriptions.remove(subscription)),
    ...pageWrites.flat(),
    ...[...byUser].map(([userId, { length }]) =>
      store.subscriptions.countDown(userId, counts.get(userId) ?? 0, length),
    ),
    ...changeUses(
      store,
      [],
      subscriptions.flatMap(({ targets }) => targets),
    ),
  ];
}

/** Removes a few subscriptions with their watch entries, and gives the targets that they had. */
async function removeFew(store: Store, ids: string[]): Promise<Target[]> {
  const removed = await store.untilFresh(async () => {
    const stored = (await store.subscriptions.byId(ids)).filter((subscription) => subscription !== undefined);
    const writes = await removalWrites(store, stored);
    if (ids.length > 1 && !fitsOneTransaction(writes)) return "tooMany";
    await store.commit(writes);
    return stored;
  });
  if (removed !== "tooMany") return removed.flatMap(({ value }) => value.targets);
  const targets: Target[] = [];
  for (const half of chunks(ids, Math.ceil(ids.length / 2))) targets.push(...(await removeFew(store, half)));
  return targets;
}

/** Removes a few subscriptions, and the endpoints that only they used. */
export async function unsubscribe(management: Management, ids: string[]): Promise<void> {
  await reconcileTargets(management, await removeFew(management.store, ids));
}

/** False if time ran out first. */
export async function unsubscribeAll(
  management: Management,
  subscriptions: AsyncIterable<Subscription>,
): Promise<boolean> {
  for await (const batch of inBatches(subscriptions, READ_AT_ONCE)) {
    // Those that share a watch page would only undo each other's work, so they go to one worker, next to each other.
    const shares = groupBy([...groupBy(batch, watchedBy)], ([watched]) => watched.charCodeAt(0) % WORKERS);
    const targets: Target[] = [];
    await inParallel(shares.values(), WORKERS, async (share) => {
      const ids = share.flatMap(([, group]) => group.toSorted((a, b) => a.page - b.page).map(({ id }) => id));
      for (const few of chunks(ids, PER_TRANSACTION)) {
        if (!management.outOfTime()) targets.push(...(await removeFew(management.store, few)));
      }
    });
    // Once a batch, since many may share an address.
    await reconcileTargets(management, targets);
    if (management.outOfTime()) return false;
  }
  return true;
}
