import { PublishCommand, type SNSClient } from "@aws-sdk/client-sns";
import { type Channel, type Message, outcomeOf } from "../channel";

const LONGEST_TEXT_BYTES = 1600;
/** SNS's default, Promotional, is cheaper and may be dropped. */
export const TRANSACTIONAL = { "AWS.SNS.SMS.SMSType": { DataType: "String", StringValue: "Transactional" } };

export const smsText = (message: Message): string => message.textWithin(LONGEST_TEXT_BYTES);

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
