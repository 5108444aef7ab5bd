import { SendMessageCommand, type SQSClient } from "@aws-sdk/client-sqs";
import type { ClientFor } from "../../execution/regions";
import type { Destinations } from "../../model/settings";
import { type Channel, outcomeOf, toDestination } from "../channel";
import { fifoFields, queuePayload } from "./payload";

export function sqsQueueChannel(sqsFor: ClientFor<SQSClient>, queues: Destinations["sqs"]): Channel<"sqs"> {
  return toDestination(queues, ({ arn, url }, message) =>
    outcomeOf(
      sqsFor(arn).send(
        new SendMessageCommand({ QueueUrl: url, MessageBody: queuePayload(message), ...fifoFields(arn, message) }),
      ),
      {
        InvalidMessageContents: "SQS does not accept this message.",
      },
    ),
  );
}
