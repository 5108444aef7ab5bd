import { randomUUID } from "node:crypto";
import type { SQSBatchResponse, SQSEvent, SQSRecord } from "aws-lambda";
import { inParallel } from "../execution/batches";
import { type DeliveryRecord, RetryMessage } from "../model/alert";
import { errorMessage, errorName } from "../model/errors";
import { type Delivery, deliveryIdOf, readAlertContexts } from "./alert-context";
import type { Delivering } from "./delivering";
import { Sender } from "./sender";

interface Retry extends Delivery {
  message: SQSRecord;
  body: RetryMessage;
  record: DeliveryRecord;
}

/** Longer than an attempt can take. SQS may hand one message to two functions, and only one gets the claim. */
const CLAIM_MS = 60_000;
const LONGEST_TURN_MS = 300_000;

/** When a retry message should be received again, in epoch milliseconds; undefined once it is done with. */
type NextReceive = number | undefined;

const isOpen = (record: DeliveryRecord, { redriven }: RetryMessage): boolean =>
  ["retrying", "deferred"].includes(record.status) || (record.deadLettered === true && redriven === true);

async function retry(
  { store, queues, clock, telemetry }: Delivering,
  sender: Sender,
  delivery: Retry,
): Promise<NextReceive> {
  const {
    record: old,
    body: { alertId, deliveryId },
  } = delivery;
  if (old.notBefore !== undefined && old.notBefore > clock.now()) return old.notBefore;
  const { deadLettered: _, ...open } = old;
  const claim: DeliveryRecord = {
    ...open,
    status: old.status === "deferred" ? "deferred" : "retrying",
    notBefore: clock.now() + CLAIM_MS,
    claim: randomUUID(),
  };
  if (!(await store.alerts.recordDelivery(alertId, deliveryId, claim, old))) return clock.now();

  const record = await sender.attempt(delivery, old);
  if (record.deadLettered) {
    await queues.deadLetter({ alertId, deliveryId });
    telemetry.count("DeadLetters");
  }
  await store.alerts.recordDelivery(alertId, deliveryId, record, claim);
  return record.status === "retrying" ? (record.notBefore ?? clock.now()) : undefined;
}

/** Those that wait their turn spread out further each time, so that a long line does not use up their receives. */
function turnOf({ attributes }: SQSRecord): number {
  return Math.random() * Math.min(LONGEST_TURN_MS, 1000 * 1.3 ** Number(attributes.ApproximateReceiveCount));
}

function bodyOf({ body }: SQSRecord): RetryMessage | undefined {
  try {
    return RetryMessage.parse(JSON.parse(body));
  } catch {
    return undefined;
  }
}

/** Makes the next attempt at each delivery that a retry message names. */
export async function retryDeliveries(delivering: Delivering, { Records }: SQSEvent): Promise<SQSBatchResponse> {
  const { store, queues, clock, telemetry } = delivering;
  const unfinished: SQSRecord[] = [];
  const settle = async (message: SQSRecord, work: () => Promise<NextReceive>): Promise<void> => {
    const nextReceive = await work().catch((error): NextReceive => {
      telemetry.count("Failures");
      telemetry.log("error", "A retry will come again", { error: errorName(error), cause: errorMessage(error) });
      return clock.now();
    });
    if (nextReceive === undefined) return;
    unfinished.push(message);
    const delayMs = nextReceive > clock.now() ? nextReceive - clock.now() : turnOf(message);
    // If this fails, the message still comes back, at the queue's own timeout.
    await queues.postpone(message.receiptHandle, delayMs).catch(() => telemetry.count("Failures"));
  };

  const received = Records.map((message) => ({ message, body: bodyOf(message) }));
  const contexts = await readAlertContexts(
    store,
    received.flatMap(({ body }) => body?.alertId ?? []),
  );
  const retries: Retry[] = [];
  await inParallel(received, received.length, ({ message, body }) =>
    settle(message, async () => {
      if (!body) throw new Error("A message in the retry queue does not name a delivery.");
      const context = contexts.get(body.alertId);
      const record = context?.deliveries.get(body.deliveryId);
      if (!context || !record || !isOpen(record, body)) return undefined;
      const target = context.subscription?.targets.find((candidate) => deliveryIdOf(candidate) === body.deliveryId);
      if (target) retries.push({ context, target, message, body, record });
      else {
        const { target: type, to, attempts } = record;
        const reason = "The subscription or this target was deleted.";
        const dropped: DeliveryRecord = { target: type, to, attempts, status: "suppressed", reason };
        await store.alerts.recordDelivery(body.alertId, body.deliveryId, dropped, record);
      }
      return undefined;
    }),
  );

  const sender = new Sender(delivering);
  await sender.inOrderPerAddress(retries, (delivery) =>
    settle(delivery.message, () => retry(delivering, sender, delivery)),
  );
  return { batchItemFailures: unfinished.map(({ messageId }) => ({ itemIdentifier: messageId })) };
}
