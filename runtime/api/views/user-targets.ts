import { distinct } from "../../execution/batches";
import type { Management } from "../../management/management";
import type { Subscription } from "../../model/subscription";
import { addressOf } from "../../model/target";
import { isInCountries, unitOf } from "../../rules/caps";
import { REQUESTS_PER_HOUR } from "../../rules/confirmation";

/** What keeps messages from the targets that the user added, whatever the event's severity. */
export async function reasonsInUserTargets(management: Management, subscription: Subscription): Promise<string[]> {
  const { store } = management;
  const targets = subscription.targets.filter(({ addedBy }) => addedBy !== undefined);
  const reasons = (await store.consents.unconfirmedAmong(targets)).map(
    (target) =>
      `${addressOf(target)} is unconfirmed. Enter its code, or add the target again for a new one; ` +
      `an address gets at most ${REQUESTS_PER_HOUR} an hour.`,
  );
  for (const target of targets) {
    if (target.type === "sms" && !isInCountries(target.phoneNumber, management.targets.smsCountries))
      reasons.push(`The stack no longer sends texts to the country of ${target.phoneNumber}.`);
  }
  for (const type of distinct(targets.map(({ type }) => type))) {
    const cap = await store.deployment.capOf(type);
    if (cap !== undefined && (await store.counters.isUsedUp(subscription.userId, type, cap)))
      reasons.push(`The service's daily limit of ${cap} ${unitOf(type)} for a user is used up until midnight in UTC.`);
  }
  return reasons;
}
