import { PublishCommand, type SNSClient } from "@aws-sdk/client-sns";
import { fitsOneText, MOST_GSM_CHARACTERS, MOST_OTHER_CHARACTERS } from "../../rules/sms-segments";
import { type Channel, type Message, outcomeOf } from "../channel";

/** SNS's default, Promotional, is cheaper and may be dropped. */
export const TRANSACTIONAL = { "AWS.SNS.SMS.SMSType": { DataType: "String", StringValue: "Transactional" } };

/** As much of the message as a text holds. That depends on which characters are left, so the size is found by halving. */
export function smsText(message: Message): string {
  if (fitsOneText(message.text)) return message.text;
  // In UTF-8, no character takes less than one byte, and none of GSM's more than two for each place that it fills.
  let [fitting, tooMany] = [MOST_OTHER_CHARACTERS, 2 * MOST_GSM_CHARACTERS + 1];
  while (tooMany - fitting > 1) {
    const bytes = Math.floor((fitting + tooMany) / 2);
    if (fitsOneText(message.textWithin(bytes))) fitting = bytes;
    else tooMany = bytes;
  }
  return message.textWithin(fitting);
}

export function smsChannel(sns: SNSClient): Channel<"sms"> {
  return ({ phoneNumber }, message) =>
    outcomeOf(
      sns.send(
        new PublishCommand({ PhoneNumber: phoneNumber, Message: smsText(message), MessageAttributes: TRANSACTIONAL }),
      ),
      {
        InvalidParameterException: "SNS does not accept this number.",
        InvalidParameterValueException: "SNS does not accept this number.",
      },
    );
}
