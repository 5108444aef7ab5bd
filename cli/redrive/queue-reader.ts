import { SQS } from "@aws-sdk/client-sqs";
import { chunks, inParallel } from "../../runtime/execution/batches";
import { errorMessage } from "../../runtime/model/errors";
import { queueOptions } from "../deployment";
import { type Contents, type Parked, unreadable } from "./parked";

export interface QueuedMessage {
  id: string;
  body: string;
  /** In epoch milliseconds. */
  sentAt: number;
  /** Its text attributes, in which EventBridge and SNS say why they gave it up. */
  attributes: Record<string, string | undefined>;
}

/** Its `redrive` only sends. It throws if the message is not one of the queue's own. */
export type MessageReader = (message: QueuedMessage) => Contents;

/** Long enough to read a full run's messages, and all that an interrupted run keeps them hidden. */
const HIDDEN_SECONDS = 120;
export const MOST_MESSAGES = 10_000;

/** SQS shows a message only by hiding it from others, so what is not removed must be released. */
export class QueueReader {
  private readonly sqs = new SQS(queueOptions);
  /** The latest receipt of each message, by its id. */
  private readonly receipts = new Map<string, string | undefined>();

  constructor(
    private readonly url: string,
    private readonly reader: MessageReader,
  ) {}

  async take(): Promise<Parked[]> {
    const found = new Map<string, Parked>();
    for (let known = -1; found.size > known && found.size < MOST_MESSAGES; ) {
      known = found.size;
      const { Messages = [] } = await this.sqs.receiveMessage({
        QueueUrl: this.url,
        MaxNumberOfMessages: 10,
        VisibilityTimeout: HIDDEN_SECONDS,
        // Without a wait, SQS asks only some of its servers.
        WaitTimeSeconds: 1,
        MessageSystemAttributeNames: ["SentTimestamp"],
        MessageAttributeNames: ["All"],
      });
      for (const {
        MessageId: id = "",
        Body: body = "",
        ReceiptHandle,
        Attributes,
        MessageAttributes = {},
      } of Messages) {
        this.receipts.set(id, ReceiptHandle);
        const sentAt = Number(Attributes?.SentTimestamp);
        const attributes = Object.fromEntries(
          Object.entries(MessageAttributes).map(([name, { StringValue }]) => [name, StringValue]),
        );
        found.set(id, { id, parkedAt: sentAt, ...this.contentsOf({ id, body, sentAt, attributes }) });
      }
    }
    return [...found.values()];
  }

  /** A message that SQS fails to release comes back at its timeout. */
  release(): Promise<void> {
    return inParallel(chunks([...this.receipts.values()], 10), 10, (receipts) =>
      this.sqs.changeMessageVisibilityBatch({
        QueueUrl: this.url,
        Entries: receipts.map((ReceiptHandle, at) => ({ Id: String(at), ReceiptHandle, VisibilityTimeout: 0 })),
      }),
    );
  }

  private contentsOf(message: QueuedMessage): Contents {
    try {
      const contents = this.reader(message);
      return { ...contents, redrive: () => contents.redrive().then(() => this.remove(message.id)) };
    } catch (error) {
      return unreadable(errorMessage(error));
    }
  }

  private async remove(id: string): Promise<void> {
    await this.sqs.deleteMessage({ QueueUrl: this.url, ReceiptHandle: this.receipts.get(id) });
    this.receipts.delete(id);
  }
}
