// To subscribe an address to its topic is to have SNS mail it a request to confirm. These bound how often users cause that.
import { randomUUID } from "node:crypto";
import { type Confirmable, consentId } from "../model/confirmation";
import { capDay, endOfCapDay } from "../rules/caps";
import { HOUR_MS, mailboxPausedUntil } from "../rules/confirmation";
import type { Management } from "./management";

/** Counts a request if one may go now. Otherwise gives the time at which to ask again. */
export async function bookSnsRequest(
  { store, clock, telemetry }: Management,
  userId: string,
  target: Confirmable,
): Promise<{ pausedUntil?: number }> {
  const id = consentId(userId, target);
  const cap = await store.deployment.capOf("email");
  return store.untilFresh(async () => {
    const [{ value: recent, replaceWith }, charging] = await Promise.all([
      store.counters.requestsTo(target),
      store.counters.charge(userId, "snsRequests", { id: randomUUID().slice(0, 13), cost: 1 }, cap),
    ]);
    const earlier = recent.find((request) => request.consentId === id);
    const pausedUntil = earlier ? earlier.at + HOUR_MS : mailboxPausedUntil(recent);
    if (pausedUntil) return { pausedUntil };
    if (charging === "overLimit") {
      telemetry.count("Capped");
      return { pausedUntil: endOfCapDay(capDay(clock.now())) };
    }
    await store.commit([replaceWith([...recent, { at: clock.now(), consentId: id }]), ...charging]);
    return {};
  });
}

/** After SNS has failed, so that the next attempt need not wait an hour. */
export function cancelSnsRequest({ store }: Management, userId: string, target: Confirmable): Promise<void> {
  const id = consentId(userId, target);
  return store.untilFresh(async () => {
    const { value: recent, replaceWith } = await store.counters.requestsTo(target);
    await store.commit([replaceWith(recent.filter((request) => request.consentId !== id))]);
  });
}
