import { PublishCommand, type SNSClient } from "@aws-sdk/client-sns";
import type { ClientFor } from "../../execution/regions";
import type { Destinations } from "../../model/settings";
import { type Channel, outcomeOf, toDestination } from "../channel";
import { fifoFields, queuePayload } from "./payload";
import { subjectOf } from "./subject";

export function snsTopicChannel(snsFor: ClientFor<SNSClient>, topics: Destinations["sns"]): Channel<"sns"> {
  return toDestination(topics, ({ arn }, message) => {
    const fields = { Subject: subjectOf(message.alert), Message: queuePayload(message), ...fifoFields(arn, message) };
    return outcomeOf(snsFor(arn).send(new PublishCommand({ TopicArn: arn, ...fields })), {
      InvalidParameterException: "SNS does not accept this message.",
    });
  });
}
