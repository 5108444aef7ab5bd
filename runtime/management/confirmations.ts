import { randomInt, randomUUID } from "node:crypto";
import { inParallel } from "../execution/batches";
import { type Confirmable, type Confirmation, consentId, isConfirmable } from "../model/confirmation";
import { digest } from "../model/digest";
import { errorName, invalid } from "../model/errors";
import type { Target } from "../model/target";
import { CODE_MINUTES, codeText, hasLiveCode, mailboxPausedUntil, TRIES_PER_CODE } from "../rules/confirmation";
import type { Management } from "./management";

/** Throws if the message may not have gone. */
export type SendCode = (target: Confirmable, text: string) => Promise<unknown>;

export interface Confirming extends Management {
  /** There only where the addresses that users add must be confirmed. */
  sendCode?: SendCode;
}

/** Whether a code that can still be entered is reason enough to send no other. */
type IfLive = "keep" | "replace";

const AT_ONCE = 5;

/** SNS asks the owner of an email address by itself. */
export const needsCode = ({ sendCode, targets }: Confirming, { type }: Target): boolean =>
  sendCode !== undefined && (type === "sms" || (type === "email" && targets.emailSender !== undefined));

/** Stores a new code and counts it, in one transaction. Undefined if none is needed or allowed. */
async function issueCode(
  { store, clock, telemetry }: Management,
  userId: string,
  target: Confirmable,
  ifLive: IfLive,
): Promise<string | undefined> {
  const id = consentId(userId, target);
  const cap = await store.deployment.capOf(target.type);
  return store.untilFresh(async () => {
    const [old, requests, charging] = await Promise.all([
      store.consents.get(userId, id),
      store.counters.requestsTo(target),
      store.counters.charge(userId, target.type, { id: randomUUID().slice(0, 13), cost: 1 }, cap),
    ]);
    const now = clock.now();
    if (old && (old.value.confirmed || (ifLive === "keep" && hasLiveCode(old.value, now)))) return undefined;
    if (charging === "overLimit") return void telemetry.count("Capped");
    if (mailboxPausedUntil(requests.value)) return undefined;
    const code = String(randomInt(1_000_000)).padStart(6, "0");
    await store.commit([
      store.consents.put({ userId, id, codeDigest: digest(id, code), sentAt: now, wrongTries: 0 }, old?.version),
      requests.replaceWith([...requests.value, { at: now, consentId: id }]),
      ...charging,
    ]);
    return code;
  });
}

/**
 * Never fails, since the targets are already stored. Nor does it say whether a code went: that a mailbox has had its
 * share would tell the caller that someone else has named it.
 */
export async function sendCodes(confirming: Confirming, targets: Target[], ifLive: IfLive): Promise<void> {
  const { sendCode, telemetry } = confirming;
  await inParallel(targets, AT_ONCE, async (target) => {
    const { addedBy } = target;
    if (!sendCode || !target.needsCode || addedBy === undefined || !isConfirmable(target)) return;
    try {
      if (await confirming.whyDead(target, telemetry)) return;
      const code = await issueCode(confirming, addedBy, target, ifLive);
      if (code) await sendCode(target, codeText(code));
    } catch (error) {
      telemetry.count("Failures");
      telemetry.log("error", "A code was not sent", { channel: target.type, error: errorName(error) });
    }
  });
}

/** Each cause gets this one answer, so that it says nothing of the address. */
const WRONG_CODE =
  `It is not this address's latest code, or that has had its ${CODE_MINUTES} minutes or ${TRIES_PER_CODE} tries. ` +
  "Check it, or add the target again for a new one.";

export async function confirm({ store, clock }: Management, userId: string, given: Confirmation): Promise<void> {
  const { type, address, code } = given;
  const id = consentId(userId, type === "sms" ? { type, phoneNumber: address } : { type, address });
  // A guess is answered only once it is written down, so guesses that come at once get no more tries than others.
  const isAccepted = await store.untilFresh(async () => {
    const stored = await store.consents.get(userId, id);
    if (!stored) return false;
    const { value: old, version } = stored;
    const isRight = old.codeDigest === digest(id, code);
    if (old.confirmed) return isRight;
    if (!hasLiveCode(old, clock.now())) return false;
    await store.commit([
      store.consents.put(isRight ? { ...old, confirmed: true } : { ...old, wrongTries: old.wrongTries + 1 }, version),
    ]);
    return isRight;
  });
  if (!isAccepted) throw invalid("code", WRONG_CODE);
}
