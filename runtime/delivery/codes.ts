import { type SESv2Client, SendEmailCommand } from "@aws-sdk/client-sesv2";
import { PublishCommand, type SNSClient } from "@aws-sdk/client-sns";
import type { SendCode } from "../management/confirmations";
import type { TargetSettings } from "../model/settings";
import { outcomeOf } from "./channel";
import { TRANSACTIONAL } from "./channels/sms";

/** A mistyped address is no failure of the service. It stays unconfirmed, like any other that no code reaches. */
const MISTYPED = Object.fromEntries(
  ["InvalidParameterException", "InvalidParameterValueException", "BadRequestException"].map((name) => [
    name,
    "AWS does not accept this address.",
  ]),
);

export function codeSender(
  sns: SNSClient,
  ses: SESv2Client,
  { emailSender, emailConfigurationSet }: TargetSettings,
): SendCode {
  const text = (PhoneNumber: string, Message: string): Promise<unknown> =>
    sns.send(new PublishCommand({ PhoneNumber, Message, MessageAttributes: TRANSACTIONAL }));
  const mail = (address: string, Data: string): Promise<unknown> =>
    ses.send(
      new SendEmailCommand({
        FromEmailAddress: emailSender,
        ConfigurationSetName: emailConfigurationSet,
        Destination: { ToAddresses: [address] },
        Content: { Simple: { Subject: { Data: "Confirm your address" }, Body: { Text: { Data } } } },
      }),
    );
  return (target, message) =>
    outcomeOf(target.type === "sms" ? text(target.phoneNumber, message) : mail(target.address, message), MISTYPED);
}
