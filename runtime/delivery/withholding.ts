import { openEpisode } from "../model/alarm";
import type { DeliveryRecord, RaisedAlert } from "../model/alert";
import { digest } from "../model/digest";
import { own } from "../model/json";
import { alarmIdOf, type WatchEntry } from "../model/watch";
import { firstAlertIdOf } from "../rules/alerts";
import { afterCharge, type Charge, unitOf } from "../rules/caps";
import { reasonsMuted } from "../rules/muting";
import { localTime, quietUntil, wakesPeople } from "../rules/preferences";
import { smsSegments } from "../rules/sms-segments";
import { type Delivery, deliveryIdOf, recordOf, replaceRecord } from "./alert-context";
import type { Attempt, Withheld } from "./attempt";
import { smsText } from "./channels/sms";
import type { Delivering } from "./delivering";
import { inWindow, joinsAWindow, waitsToJoin } from "./digests/joining";
import { ifAllHaveLeft } from "./digests/leaving";
import { ifRedrivenDigest } from "./digests/redrive";
import { endsAWait, markEscalated, untilEscalated } from "./escalation";
import { isOvertaken, turnOf } from "./order";
import { reasonBarred, reasonCapped } from "./user-targets";

const suppressed = (reason: string): Withheld => ({ status: "suppressed", reason });

const FOR_QUIET_HOURS = "It waits for quiet hours to end";

/** Otherwise it waited for an `after` that has been removed since. */
const whileDeferred = ({ reason }: DeliveryRecord): string =>
  reason?.startsWith(FOR_QUIET_HOURS) ? "during quiet hours" : "while it waited";

/** Those that wait for one another come back in their order, and about as far apart as a send takes. */
const GAP_MS = 50;

/** Whether an attempt at it may have reached its target, though no record says so. */
const mayHaveArrived = ({ claim, attempts, throttledSince, predatesQuiet, escalated }: DeliveryRecord): boolean =>
  claim !== undefined || attempts > 0 || throttledSince !== undefined || predatesQuiet === true || escalated === true;

/** Whether it waits for quiet hours to end or in a window, and will be dropped then if it is no longer news. */
function goesOnlyIfNews(delivery: Delivery): boolean {
  const record = recordOf(delivery);
  return record?.status === "deferred" && !mayHaveArrived(record) && record.digestId === undefined;
}

function ifMuted(delivering: Delivering, attempt: Attempt): Withheld | undefined {
  const [reason] = reasonsMuted(attempt.context, delivering.clock.now());
  if (!reason) return undefined;
  // The earlier message may yet go out after a short snooze, and without this one it would stand as the last word.
  const { waitsFor } = attempt.turn;
  return (waitsFor && !goesOnlyIfNews(waitsFor) && untilItsTurn(delivering, attempt)) || suppressed(reason);
}

/** Drops an alert that waits for quiet hours to end, unless it is being sent or must follow another. */
async function dropAsResolved({ store }: Delivering, alert: Delivery): Promise<boolean> {
  const old = recordOf(alert);
  if (!old || old.inWindow || alert.context.alert.kind !== "fired" || !goesOnlyIfNews(alert)) return false;
  const { waitsFor, wasToldOfFiring, after } = await turnOf(store, alert);
  if (waitsFor || wasToldOfFiring) return false;
  const dropped = {
    ...old,
    ...suppressed(`It was resolved ${whileDeferred(old)}.`),
    notBefore: undefined,
    after,
  };
  return replaceRecord(store, alert, dropped);
}

/** An all-clear goes only where the last message says that the alarm is firing. */
async function ifNothingToClear(delivering: Delivering, { context, turn }: Attempt): Promise<Withheld | undefined> {
  if (context.alert.kind !== "resolved" || context.alert.digest) return undefined;
  const isUntold = turn.waitsFor ? await dropAsResolved(delivering, turn.waitsFor) : !turn.wasToldOfFiring;
  return isUntold ? suppressed("The alert itself was not sent to this target.") : undefined;
}

/** Why an alert is no longer news. `when` says how it came to be so late. */
export function ifOutdated(
  { alertId, kind, follows }: RaisedAlert,
  entry: WatchEntry,
  when: string,
): Withheld | undefined {
  const episode = openEpisode(entry.alarm);
  if (kind === "resolved") return episode && suppressed(`It fired again ${when}.`);
  if (!episode) return suppressed(`It was resolved ${when}.`);
  if (firstAlertIdOf(alarmIdOf(entry), episode) !== (follows?.[0] ?? alertId))
    return suppressed(`It fired again ${when}.`);
  if (kind === "fired") return undefined;
  if (episode.acknowledged) return suppressed(`It was acknowledged ${when}.`);
  return entry.lastAlert?.id === alertId ? undefined : suppressed("A later reminder took its place.");
}

/** After quiet hours or a redrive, only what is still news goes out. Each match of an event without episodes is. */
async function ifTooLate({ store }: Delivering, attempt: Attempt): Promise<Withheld | undefined> {
  const { context, target, old } = attempt;
  const { alert, subscription, event } = context;
  const { isMatch = event?.disableAlertThreshold } = alert;
  if (!subscription || isMatch || alert.digest || !(old?.deadLettered || old?.status === "deferred")) return undefined;
  const [entry] = await store.pages.entriesOfAlerts([context]);
  if (!entry) return undefined;
  const hasAllClear = own(event?.resolvedTargets ?? {}, target.type) !== undefined;
  // If it may have arrived, it goes again and its all-clear follows. Dropping both could leave a false alarm standing.
  if (!old.deadLettered)
    return hasAllClear && mayHaveArrived(old) ? undefined : ifOutdated(alert, entry, whileDeferred(old));
  // Its all-clear was dropped when it failed, so an alert that is over would stand for ever.
  const outdated = hasAllClear ? ifOutdated(alert, entry, "before the redrive") : undefined;
  if (outdated || !entry.lastAlert || !(await isOvertaken(store, attempt, entry.lastAlert.id))) return outdated;
  return suppressed("Later news took its place before the redrive.");
}

function untilItsTurn({ clock }: Delivering, { turn: { waitsFor, after }, old }: Attempt): Withheld | undefined {
  // A window's only alert had its turn there. What has joined the window since must wait for it, and not it for that.
  if (!waitsFor || old?.goesAlone) return undefined;
  const record = recordOf(waitsFor);
  // A claim ends sooner than it says. So may quiet hours, since they do not keep this one back.
  const itsTurnAt = record?.status === "retrying" && !record.claim ? (record.notBefore ?? 0) : 0;
  return {
    status: "retrying",
    reason: "It waits until an earlier message to this target is sent.",
    notBefore: Math.max(clock.now(), itsTurnAt) + GAP_MS,
    after,
    waitingSince: old?.waitingSince ?? clock.now(),
  };
}

function untilQuietHoursEnd(
  { clock }: Delivering,
  { context: { alert, preferences }, target, old }: Attempt,
): Withheld | undefined {
  const notBefore = preferences && wakesPeople(target.type) && quietUntil(preferences, clock.now());
  if (!notBefore) return undefined;
  const { day, time } = localTime(notBefore, preferences.timeZone);
  return {
    status: "deferred",
    notBefore,
    predatesQuiet: old ? old.predatesQuiet : !quietUntil(preferences, alert.raisedAt) || undefined,
    reason: `${FOR_QUIET_HOURS}, on ${day} at ${time} in ${preferences.timeZone}.`,
  };
}

async function ifDead({ whyDead, telemetry }: Delivering, { target }: Attempt): Promise<Withheld | undefined> {
  const reason = await whyDead(target, telemetry);
  return reason ? suppressed(reason) : undefined;
}

const chargeOf = ({ context, target, message }: Attempt): Charge => ({
  id: digest(context.alert.alertId, deliveryIdOf(target)).slice(0, 12),
  cost: target.type === "sms" ? smsSegments(smsText(message)) : 1,
});

/** Charges the message to the user's day, if that has room for it. */
async function ifOverLimit({ store, clock }: Delivering, attempt: Attempt): Promise<Withheld | undefined> {
  const { alert, preferences } = attempt.context;
  const { type } = attempt.target;
  const limit = preferences?.dailyLimits?.[type];
  if (!preferences || limit === undefined) return undefined;
  const { day } = localTime(clock.now(), preferences.timeZone);
  return store.untilFresh(async () => {
    const stored = await store.users.spending(alert.userId, type);
    const spending = afterCharge(stored?.value, day, chargeOf(attempt), limit);
    if (spending === "overLimit") return suppressed(`It would go over the daily limit of ${limit} ${unitOf(type)}.`);
    if (spending !== stored?.value)
      await store.commit([store.users.putSpending(alert.userId, type, spending, stored?.version)]);
    return undefined;
  });
}

const suppressedIf = (reason: string | undefined): Withheld | undefined => (reason ? suppressed(reason) : undefined);

/** A throttled message has paid. A quota can hold it until another day, whose counters would not know that. */
async function ifUnaffordable(
  delivering: Delivering,
  attempt: Attempt,
  isCritical: boolean,
): Promise<Withheld | undefined> {
  if (attempt.old?.throttledSince !== undefined) return undefined;
  return (
    (isCritical ? undefined : await ifOverLimit(delivering, attempt)) ??
    suppressedIf(await reasonCapped(delivering, attempt, chargeOf(attempt)))
  );
}

/** Undefined if the message may go now. The limit and the cap come last, since passing one spends from it. */
export async function withhold(delivering: Delivering, attempt: Attempt): Promise<Withheld | undefined> {
  if (await endsAWait(delivering, attempt)) {
    return withhold(delivering, { ...attempt, turn: await turnOf(delivering.store, attempt) });
  }
  const { alert, event } = attempt.context;
  // Once an event is made critical, its earlier messages must not keep the critical ones waiting behind them.
  const isCritical = alert.severity === "critical" || event?.severity === "critical";
  return (
    ifMuted(delivering, attempt) ??
    (await untilEscalated(delivering, attempt)) ??
    (await ifNothingToClear(delivering, attempt)) ??
    (await ifTooLate(delivering, attempt)) ??
    suppressedIf(await reasonBarred(delivering, attempt.target)) ??
    (await ifRedrivenDigest(delivering, attempt)) ??
    (await ifAllHaveLeft(delivering, attempt)) ??
    (joinsAWindow(attempt) ? inWindow(delivering.clock.now()) : undefined) ??
    (isCritical || waitsToJoin(attempt) ? undefined : untilQuietHoursEnd(delivering, attempt)) ??
    untilItsTurn(delivering, attempt) ??
    (await ifDead(delivering, attempt)) ??
    (await ifUnaffordable(delivering, attempt, isCritical)) ??
    (await markEscalated(delivering, attempt))
  );
}
