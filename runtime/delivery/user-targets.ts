// What keeps back a message to a target that a user added. No severity passes these, and no preference changes them.
import type { Target } from "../model/target";
import { type Charge, isInCountries, unitOf } from "../rules/caps";
import type { Delivery } from "./alert-context";
import type { Delivering } from "./delivering";

/** Why nothing may go to it at present. */
export async function reasonBarred({ store, smsCountries }: Delivering, target: Target): Promise<string | undefined> {
  if (target.addedBy === undefined) return undefined;
  if (target.type === "sms" && !isInCountries(target.phoneNumber, smsCountries)) {
    return "The stack no longer sends texts to this country.";
  }
  const [unconfirmed] = await store.consents.unconfirmedAmong([target]);
  return unconfirmed && "The address is unconfirmed: its code has not been entered.";
}

/** Charges the message to the operator's cap for the user, or says why not. */
export async function reasonCapped(
  { store, telemetry }: Delivering,
  { context, target: { type, addedBy } }: Delivery,
  charge: Charge,
): Promise<string | undefined> {
  if (addedBy === undefined) return undefined;
  const cap = await store.deployment.capOf(type);
  if (cap === undefined) return undefined;
  return store.untilFresh(async () => {
    const writes = await store.counters.charge(addedBy, type, charge, cap);
    if (writes !== "overLimit") return void (await store.commit(writes));
    await store.commit(await store.counters.noteRefusal(addedBy, type, charge.cost));
    telemetry.count("Capped");
    telemetry.log("warn", "A cap kept a message back", { alertId: context.alert.alertId, channel: type });
    return `It would go over the service's daily limit of ${cap} ${unitOf(type)} for a user.`;
  });
}
