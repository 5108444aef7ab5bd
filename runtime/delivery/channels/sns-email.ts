import { PublishCommand, type SNSClient } from "@aws-sdk/client-sns";
import type { Clock } from "../../execution/clock";
import { endpointId } from "../../model/endpoint";
import { errorName } from "../../model/errors";
import type { Store } from "../../store/store";
import { type Channel, type Outcome, outcomeOf } from "../channel";
import { subjectOf } from "./subject";

/** Above ten mails a second, SNS unsubscribes the address. All dispatchers book their turns in the store. */
const GAP_MS = 150;
const LONGEST_WAIT_MS = 1500;
const CONFIRMATION_TRUSTED_MS = 300_000;
const MOST_REMEMBERED = 10_000;

const UNCONFIRMED: Outcome = {
  is: "failing",
  reason: "The address's owner has not confirmed it. Add the target again to repeat SNS's request.",
  unattended: true,
};

interface SnsEmailServices {
  sns: SNSClient;
  store: Store;
  clock: Clock;
  isConfirmed(subscriptionArn: string): Promise<boolean>;
}

export function snsEmailChannel({ sns, store, clock, isConfirmed }: SnsEmailServices): Channel<"email"> {
  const confirmedAt = new Map<string, number>();

  async function wasRecentlyConfirmed(subscriptionArn: string): Promise<boolean> {
    if (clock.now() - (confirmedAt.get(subscriptionArn) ?? 0) < CONFIRMATION_TRUSTED_MS) return true;
    if (!(await isConfirmed(subscriptionArn))) return false;
    if (confirmedAt.size >= MOST_REMEMBERED) confirmedAt.clear();
    confirmedAt.set(subscriptionArn, clock.now());
    return true;
  }

  return async ({ address, addedBy }, { alert, text }) => {
    const id = endpointId({ kind: "email", address, addedBy });
    const endpoint = (await store.endpoints.get(id))?.value;
    const { arn, subscriptionArn, problem, mayPass } = endpoint?.resources ?? {};
    if (problem) return mayPass ? { is: "failing", reason: problem } : { is: "refused", reason: problem };
    if (!endpoint || !arn || !subscriptionArn) {
      if (endpoint) await store.endpoints.askForRepair(endpoint);
      // A user's topic may be waiting out a pause, which is nothing for an operator to mend.
      return addedBy === undefined ? { is: "failing", reason: "The address's topic is not ready yet." } : UNCONFIRMED;
    }
    if (!(await wasRecentlyConfirmed(subscriptionArn))) return UNCONFIRMED;

    const slot = await store.endpoints.bookSlot(id, GAP_MS, LONGEST_WAIT_MS);
    if (slot === undefined) return { is: "waiting", reason: "Other mail to this address is ahead of it." };
    await clock.sleep(Math.max(0, slot - clock.now()));
    try {
      const mail = new PublishCommand({ TopicArn: arn, Subject: subjectOf(alert), Message: text });
      return await outcomeOf(sns.send(mail), { InvalidParameterException: "SNS does not accept this message." });
    } catch (error) {
      if (errorName(error) === "NotFoundException") await store.endpoints.askForRepair(endpoint);
      throw error;
    }
  };
}
