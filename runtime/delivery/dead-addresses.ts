import { CheckIfPhoneNumberIsOptedOutCommand, type SNSClient } from "@aws-sdk/client-sns";
import type { Telemetry } from "../execution/telemetry";
import { errorName } from "../model/errors";
import type { TargetSettings } from "../model/settings";
import type { Target } from "../model/target";
import type { Store } from "../store/store";

/** Why nothing may be sent to a target's address, or undefined if it may. */
export type WhyDead = (target: Target, telemetry: Telemetry) => Promise<string | undefined>;

/** Every user who names the address reads this, so it tells neither which it was, nor when, nor whose mail. */
const REPORTED = "Mail to this address is stopped, after a hard bounce or a spam complaint.";
const OPTED_OUT = "This number has opted out of texts.";

const LONGEST_CHECK_MS = 1500;

/**
 * SNS accepts a text to a number that has opted out, and drops it. So a check that fails, as above SNS's quota, need
 * not hold a text back.
 */
async function hasOptedOut(sns: SNSClient, phoneNumber: string, telemetry: Telemetry): Promise<boolean> {
  try {
    const check = new CheckIfPhoneNumberIsOptedOutCommand({ phoneNumber });
    return (await sns.send(check, { abortSignal: AbortSignal.timeout(LONGEST_CHECK_MS) })).isOptedOut === true;
  } catch (error) {
    telemetry.log("warn", "SNS did not say whether a number has opted out", { error: errorName(error) });
    return false;
  }
}

/** SNS keeps the list of numbers, and is asked each time, so that opting in again takes effect at once. */
export function deadAddressCheck(
  store: Store,
  sns: SNSClient,
  { emailSender, sms }: Pick<TargetSettings, "emailSender" | "sms">,
): WhyDead {
  return async (target, telemetry) => {
    if (target.type === "email" && emailSender && (await store.deadAddresses.get(target.address))) return REPORTED;
    if (target.type === "sms" && sms && (await hasOptedOut(sns, target.phoneNumber, telemetry))) return OPTED_OUT;
    return undefined;
  };
}
