import { isDeepStrictEqual } from "node:util";
import { v1 as uuid } from "uuid";
import { invalid, invalidFields, notFound, Refusal } from "../model/errors";
import type { EventDefinition } from "../model/event";
import { jsonBytes } from "../model/json";
import { limits } from "../model/limits";
import {
  isFleet,
  type Scope,
  type SingleSubscription,
  type Subscription,
  type SubscriptionPatch,
} from "../model/subscription";
import { type Target, targetKey } from "../model/target";
import { armedEntry, withParameters } from "../rules/alarm/entries";
import { checkEventParameters, rearmsWith, valuesInForce } from "../rules/event-parameters";
import { acceptedValues } from "../rules/parameter-values";
import { StaleWrite } from "../store/commit";
import type { Stored, Write } from "../store/items";
import type { Store } from "../store/store";
import { WatchList } from "../store/watch-list";
import { addressOfSingle } from "../store/watch-pages";
import { assertDigestFits } from "./digests";
import { changeUses, reconcileTargets } from "./endpoints";
import { fleetWrites, putIntoEffect } from "./fleets/subscriptions";
import type { Management } from "./management";
import { checkTargetCount } from "./targets";
import { unsubscribe } from "./unsubscribe";

type Unplaced = Omit<SingleSubscription, keyof Scope | "page"> & Scope;

export type NewSubscription = Omit<Unplaced, keyof Scope | "id" | "eventId" | "sourceId" | "createdAt"> &
  Scope & {
    /** Only an import keeps an id. */
    id?: string;
  };

/** A subscription whose event is still there. */
export interface Subscribed {
  stored: Stored<Subscription>;
  event: EventDefinition;
}

export async function getSubscription({ store }: Management, id: string): Promise<Subscribed> {
  const stored = await store.subscriptions.get(id);
  const event = stored && (await store.definitions.event(stored.value.eventId))?.value;
  if (!stored || !event || event.deleting) throw notFound("subscription", id);
  return { stored, event };
}

function assertStorable(subscription: Subscription): void {
  checkTargetCount(subscription.targets.length);
  if (jsonBytes(subscription) <= limits.definitionBytes) return;
  throw invalid("targets", "Together they are over the limit of 256 KB. Give fewer or shorter mappings.");
}

/** The subscription as it is stored, and the writes that have it watched. */
async function place(store: Store, event: EventDefinition, unplaced: Unplaced): Promise<[Subscription, Write[]]> {
  if (unplaced.principalValue === undefined) {
    const subscription = { ...unplaced, revision: 0, armedRevision: 0 };
    return [subscription, await fleetWrites(store, [subscription], { isNew: true })];
  }
  const list = await WatchList.read(store, unplaced, []);
  const page = await list.addSingle(armedEntry(unplaced, event, unplaced.createdAt));
  return [{ ...unplaced, page }, list.writes()];
}

async function insert({ store }: Management, event: EventDefinition, unplaced: Unplaced): Promise<Subscription> {
  const { id, userId, eventId, principalValue, group } = unplaced;
  const twin = await store.subscriptions.find(userId, eventId, unplaced);
  if (twin?.id === id) return twin;
  if (twin) {
    const things = principalValue !== undefined ? "this principalValue" : group ? "this group" : "all principals";
    const cause = `This user already subscribes to this event for ${things}.`;
    throw new Refusal("conflict", `${cause} Change /subscriptions/${twin.id} instead.`);
  }
  const [subscription, watching] = await place(store, event, unplaced);
  assertStorable(subscription);
  const counting = store.subscriptions.countUp(userId);
  const uses = changeUses(store, subscription.targets, []);
  try {
    await store.commit([...store.subscriptions.put(subscription), ...watching, counting, ...uses]);
  } catch (error) {
    if (!(error instanceof StaleWrite && error.refused.includes(counting))) throw error;
    throw invalid("user.id", "This user is at the limit of 10,000 subscriptions. Delete some that are not needed.");
  }
  return subscription;
}

export async function subscribe(
  management: Management,
  event: EventDefinition,
  wanted: NewSubscription,
): Promise<Subscription> {
  const { store, clock } = management;
  const { eventId, eventSourceId: sourceId } = event;
  const ruleParameterValues = acceptedValues(event, wanted.ruleParameterValues);
  assertDigestFits(management, wanted, "digest");
  const unplaced = {
    ...wanted,
    ruleParameterValues,
    id: wanted.id ?? uuid(),
    eventId,
    sourceId,
    createdAt: clock.now(),
  };
  const subscription = await store.untilFresh(() => insert(management, event, unplaced));

  // A check inside the transaction would make all of an event's subscribers contend for its item.
  const now = (await store.definitions.event(eventId))?.value;
  try {
    if (!now || now.deleting || now.eventSourceId !== sourceId) throw notFound("event", eventId);
    const problems = checkEventParameters(now, valuesInForce(now, subscription.ruleParameterValues));
    if (problems.length > 0) throw invalidFields(problems);
  } catch (refusal) {
    await unsubscribe(management, [subscription.id]);
    throw refusal;
  }
  await reconcileTargets(management, subscription.targets, true);
  if (isFleet(subscription)) await putIntoEffect(management, subscription);
  return subscription;
}

/** The edited subscription as it is stored, and the writes that carry the edit to its entries. */
async function carry(
  { store, clock }: Management,
  event: EventDefinition,
  old: Subscription,
  edited: Subscription,
): Promise<[Subscription, Write[]]> {
  const { enabled, ruleParameterValues: parameters } = edited;
  const rearms =
    enabled !== old.enabled ||
    rearmsWith(event, valuesInForce(event, parameters), valuesInForce(event, old.ruleParameterValues));
  if (!rearms && isDeepStrictEqual(parameters, old.ruleParameterValues)) return [edited, []];
  if (isFleet(edited)) {
    const revision = edited.revision + 1;
    const revised = { ...edited, revision, armedRevision: rearms ? revision : edited.armedRevision };
    return [revised, await fleetWrites(store, [revised])];
  }
  const list = await WatchList.read(store, edited, [edited.page]);
  list.edit(addressOfSingle(edited), (entry) =>
    rearms ? armedEntry(edited, event, clock.now(), entry) : withParameters(entry, event, parameters),
  );
  return [edited, list.writes()];
}

export function changeSubscription(
  management: Management,
  id: string,
  patch: SubscriptionPatch,
): Promise<Subscription> {
  const { store } = management;
  return store.untilFresh(async () => {
    const { stored, event } = await getSubscription(management, id);
    const old = stored.value;
    const { enabled = old.enabled } = patch;
    const ruleParameterValues = patch.ruleParameterValues
      ? acceptedValues(event, patch.ruleParameterValues, valuesInForce(event, old.ruleParameterValues))
      : old.ruleParameterValues;
    const snoozedUntil = patch.snoozedUntil === null ? undefined : (patch.snoozedUntil ?? old.snoozedUntil);
    const digest = patch.digest === null ? undefined : (patch.digest ?? old.digest);
    const edited = { ...old, enabled, ruleParameterValues, snoozedUntil, digest };
    if (patch.digest) assertDigestFits(management, edited, "digest");

    const [subscription, watching] = await carry(management, event, old, edited);
    await store.commit([...store.subscriptions.put(subscription, stored.version), ...watching]);
    if (isFleet(subscription) && watching.length > 0) await putIntoEffect(management, subscription);
    return subscription;
  });
}

/**
 * An address that is given again has been a target all along, and has its place in the order of messages. If it was
 * trusted it stays so, whoever gives it.
 */
function inPlaceOf({ addedAt, addedBy }: Target, target: Target): Target {
  return { ...target, addedAt, ...(addedBy === undefined && { addedBy, needsCode: undefined }) };
}

async function replaceTarget(management: Management, id: string, key: string, added: Target[]): Promise<Subscription> {
  const { store } = management;
  return store.untilFresh(async () => {
    const { value: old, version } = (await getSubscription(management, id)).stored;
    const removed = old.targets.filter((target) => targetKey(target) === key);
    const dated = added.map((target) =>
      removed[0] ? inPlaceOf(removed[0], target) : { ...target, addedAt: management.clock.now() },
    );
    const place = removed[0] ? old.targets.indexOf(removed[0]) : old.targets.length;
    const subscription = { ...old, targets: old.targets.toSpliced(place, removed.length, ...dated) };
    assertDigestFits(management, { digest: old.digest, targets: added }, "after");
    assertStorable(subscription);
    await store.commit([...store.subscriptions.put(subscription, version), ...changeUses(store, dated, removed)]);
    await reconcileTargets(management, [...dated, ...removed], added.length > 0);
    return subscription;
  });
}

/** It takes the place of a target with the same address. */
export function addTarget(management: Management, id: string, target: Target): Promise<Subscription> {
  return replaceTarget(management, id, targetKey(target), [target]);
}

export function removeTarget(management: Management, id: string, target: Target): Promise<Subscription> {
  return replaceTarget(management, id, targetKey(target), []);
}
