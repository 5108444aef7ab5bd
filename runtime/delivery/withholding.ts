import type { DeliveryRecord } from "../model/alert";
import { digest } from "../model/digest";
import { own } from "../model/json";
import { alertIdsOf } from "../rules/alerts";
import { reasonsMuted } from "../rules/muting";
import { localTime, quietUntil, spentOn, wakesPeople } from "../rules/preferences";
import { smsSegments } from "../rules/sms-segments";
import { type Delivery, deliveryIdOf } from "./alert-context";
import { smsText } from "./channels/sms";
import type { Delivering } from "./delivering";

/** Why a message is not sent now, and what becomes of it. */
export type Withheld = Pick<DeliveryRecord, "status" | "reason" | "notBefore">;

const suppressed = (reason: string): Withheld => ({ status: "suppressed", reason });

/** An all-clear goes only where the alert went, and after it. */
async function untilAlertIsSent(
  { store }: Delivering,
  { context: { alert }, target }: Delivery,
): Promise<Withheld | undefined> {
  if (alert.kind !== "resolved") return undefined;
  const statuses = (await store.alerts.byId(alert.follows ?? [])).map((earlier) => {
    const isYetToStart = earlier !== undefined && earlier.alert.raisedAt >= (target.addedAt ?? 0);
    const record = earlier?.deliveries.get(deliveryIdOf(target));
    // A deferred alert that is claimed may be on its way.
    if (record?.claim) return "retrying";
    return record?.status ?? (isYetToStart ? "retrying" : "suppressed");
  });
  if (statuses.includes("retrying")) return { status: "retrying", reason: "It waits until the alert itself is sent." };
  return statuses.includes("sent") ? undefined : suppressed("The alert itself was not sent to this target.");
}

/** How a message came to be so late that it may no longer be true. */
function delayOf({ context, target }: Delivery, old: DeliveryRecord | undefined): string | undefined {
  if (old?.status === "deferred") return "during quiet hours";
  // Its all-clear would have been dropped, so an alert that is over would stand for ever.
  const hasAllClear = own(context.event?.resolvedTargets ?? {}, target.type) !== undefined;
  return old?.deadLettered && hasAllClear ? "before the redrive" : undefined;
}

/** After such a delay, only what is still news goes out. */
async function ifOutdated({ store }: Delivering, { context }: Delivery, when: string): Promise<Withheld | undefined> {
  const { alert, subscription, event } = context;
  if (!subscription || event?.disableAlertThreshold) return undefined;
  const episode = (await store.pages.entriesOf([subscription]))[0]?.state.episode;
  if (alert.kind === "resolved") return episode && suppressed(`It fired again ${when}.`);
  const [firedId, reminderId] = episode ? alertIdsOf(subscription.id, episode) : [];
  if (firedId !== (alert.follows?.[0] ?? alert.alertId)) return suppressed(`It was resolved ${when}.`);
  if (alert.kind === "fired") return undefined;
  if (episode?.acknowledged) return suppressed(`It was acknowledged ${when}.`);
  return reminderId === alert.alertId ? undefined : suppressed("A later reminder took its place.");
}

function untilQuietHoursEnd(
  { clock }: Delivering,
  { context: { preferences }, target }: Delivery,
): Withheld | undefined {
  const notBefore = preferences && wakesPeople(target.type) && quietUntil(preferences, clock.now());
  if (!notBefore) return undefined;
  const { day, time } = localTime(notBefore, preferences.timeZone);
  return {
    status: "deferred",
    notBefore,
    reason: `It waits for quiet hours to end, on ${day} at ${time} in ${preferences.timeZone}.`,
  };
}

/** Charges the message to the user's day, if that has room for it. */
async function ifOverLimit(
  { store, clock }: Delivering,
  { context, target }: Delivery,
  text: string,
): Promise<Withheld | undefined> {
  const { alert, preferences } = context;
  const limit = preferences?.dailyLimits?.[target.type];
  if (!preferences || limit === undefined) return undefined;
  const { day } = localTime(clock.now(), preferences.timeZone);
  const charge = digest(alert.alertId, deliveryIdOf(target)).slice(0, 12);
  const [cost, unit] =
    target.type === "sms" ? [smsSegments(smsText(text)), "SMS segments"] : [1, `${target.type} messages`];
  return store.untilFresh(async () => {
    const stored = await store.users.spending(alert.userId, target.type);
    const charges = stored?.value.day === day ? stored.value.charges : {};
    if (own(charges, charge) !== undefined) return undefined;
    if (spentOn(day, stored?.value) + cost > limit)
      return suppressed(`It would go over the daily limit of ${limit} ${unit}.`);
    const spending = { day, charges: { ...charges, [charge]: cost } };
    await store.commit([store.users.putSpending(alert.userId, target.type, spending, stored?.version)]);
    return undefined;
  });
}

/** Undefined if the message may go now. The limit comes last, since passing it spends from it. */
export async function withhold(
  delivering: Delivering,
  delivery: Delivery,
  text: string,
  old: DeliveryRecord | undefined,
): Promise<Withheld | undefined> {
  const [muted] = reasonsMuted(delivery.context, delivering.clock.now());
  if (muted) return suppressed(muted);
  const delay = delayOf(delivery, old);
  const withheld =
    (await untilAlertIsSent(delivering, delivery)) ??
    (delay ? await ifOutdated(delivering, delivery, delay) : undefined);
  if (withheld || delivery.context.alert.severity === "critical") return withheld;
  return untilQuietHoursEnd(delivering, delivery) ?? ifOverLimit(delivering, delivery, text);
}
