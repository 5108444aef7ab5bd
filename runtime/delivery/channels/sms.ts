import { PublishCommand, type SNSClient } from "@aws-sdk/client-sns";
import { cutToBytes } from "../../model/text";
import { type Channel, outcomeOf } from "../channel";

export const LONGEST_TEXT_BYTES = 1600;
/** SNS's default, Promotional, is cheaper and may be dropped. */
export const TRANSACTIONAL = { "AWS.SNS.SMS.SMSType": { DataType: "String", StringValue: "Transactional" } };

export const smsText = (text: string): string => cutToBytes(text, LONGEST_TEXT_BYTES);

export function smsChannel(sns: SNSClient): Channel<"sms"> {
  return ({ phoneNumber }, { text }) =>
    outcomeOf(
      sns.send(
        new PublishCommand({ PhoneNumber: phoneNumber, Message: smsText(text), MessageAttributes: TRANSACTIONAL }),
      ),
      {
        InvalidParameterException: "SNS does not accept this number.",
        InvalidParameterValueException: "SNS does not accept this number.",
      },
    );
}
