import { randomUUID } from "node:crypto";
import type { SQSBatchResponse, SQSEvent, SQSRecord } from "aws-lambda";
import { inParallel } from "../execution/batches";
import { type DeliveryRecord, RetryMessage } from "../model/alert";
import { errorMessage, errorName } from "../model/errors";
import { addressOf } from "../model/target";
import { type Delivery, deliveryIdOf, readAlertContexts, recordOf } from "./alert-context";
import type { Delivering } from "./delivering";
import { DeliveryOrder, isOpen } from "./order";
import { Sender } from "./sender";

interface Retry extends Delivery {
  message: SQSRecord;
  body: RetryMessage;
}

/** Longer than an attempt can take. SQS may hand one message to two functions, and only one gets the claim. */
const CLAIM_MS = 60_000;
const LONGEST_POLL_MS = 300_000;
const MOST_TAKEN_ALONG = 25;
/** An alert that the stream has not brought by now is in a batch that is stuck or parked. */
const STREAM_PATIENCE_MS = 300_000;

/** When a retry message should be received again, in epoch milliseconds; undefined once it is done with. */
type NextReceive = number | undefined;

const isToDo = (record: DeliveryRecord, { redriven }: RetryMessage): boolean =>
  isOpen(record) || (record.deadLettered === true && redriven === true);

/** Claims a delivery, makes an attempt and records it. Undefined if another function was first. */
async function attemptOnce(
  { queues, clock, telemetry }: Delivering,
  sender: Sender,
  delivery: Delivery,
): Promise<DeliveryRecord | undefined> {
  const { context, target } = delivery;
  const stored = recordOf(delivery);
  const old = stored ?? { target: target.type, to: addressOf(target), status: "retrying", attempts: 0 };
  const { deadLettered: _, ...open } = old;
  const claim: DeliveryRecord = {
    ...open,
    status: old.status === "deferred" ? "deferred" : "retrying",
    notBefore: clock.now() + CLAIM_MS,
    claim: randomUUID(),
  };
  if (!(await sender.order.record(delivery, claim, stored))) return undefined;

  const record = await sender.attempt(delivery, old);
  if (record.deadLettered) {
    await queues.deadLetter({ alertId: context.alert.alertId, deliveryId: deliveryIdOf(target) });
    telemetry.count("DeadLetters");
  }
  await sender.order.record(delivery, record, claim);
  return record;
}

/** Whether a later delivery may make this one's next attempt. Only a claim or a failure has a time that must pass. */
function mayBeTakenAlong(delivery: Delivery, now: number): boolean {
  const record = recordOf(delivery);
  if (!record) return now - delivery.context.alert.raisedAt > STREAM_PATIENCE_MS;
  const onlyWaits = !record.claim && (record.status === "deferred" || record.after !== undefined);
  return onlyWaits || (record.notBefore ?? 0) <= now;
}

/**
 * The earlier deliveries that can be made now, oldest first. Their own retry messages come in any order, and to wait for
 * each in turn would take a round of the queue for each. A redrive takes along the earlier dead letters too.
 */
async function lineBefore({ order }: Sender, delivery: Delivery, now: number): Promise<Delivery[]> {
  const isRedrive = recordOf(delivery)?.deadLettered;
  const line: Delivery[] = [];
  while (line.length <= MOST_TAKEN_ALONG) {
    const { waitsFor, deadLetter } = await order.turnOf(line[0] ?? delivery);
    const earlier = (isRedrive && deadLetter) || waitsFor;
    if (!earlier) return line;
    if (!mayBeTakenAlong(earlier, now)) break;
    line.unshift(earlier);
  }
  return [];
}

/** The pauses grow with each receive, so that a long wait does not use up the receives that the queue allows. */
function pollDelayOf({ attributes }: SQSRecord): number {
  return Math.random() * Math.min(LONGEST_POLL_MS, 1000 * 1.3 ** Number(attributes.ApproximateReceiveCount));
}

async function retry(delivering: Delivering, sender: Sender, delivery: Retry): Promise<NextReceive> {
  const { clock } = delivering;
  // Another delivery of this batch may have taken it along.
  const old = recordOf(delivery);
  if (!old || !isToDo(old, delivery.body)) return undefined;
  if (old.notBefore !== undefined && old.notBefore > clock.now()) return old.notBefore;

  for (const earlier of await lineBefore(sender, delivery, clock.now())) {
    const record = await attemptOnce(delivering, sender, earlier);
    if (!record || isOpen(record)) break;
  }
  const record = await attemptOnce(delivering, sender, delivery);
  if (record && record.status !== "retrying") return undefined;
  const notBefore = record?.notBefore ?? clock.now();
  return record?.after ? Math.max(notBefore, clock.now() + pollDelayOf(delivery.message)) : notBefore;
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
    const delayMs = nextReceive > clock.now() ? nextReceive - clock.now() : pollDelayOf(message);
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
      if (!context || !record || !isToDo(record, body)) return undefined;
      const target = context.subscription?.targets.find((candidate) => deliveryIdOf(candidate) === body.deliveryId);
      if (target) retries.push({ context, target, message, body });
      else {
        const { target: type, to, attempts } = record;
        const reason = "The subscription or this target was deleted.";
        const dropped: DeliveryRecord = { target: type, to, attempts, status: "suppressed", reason };
        await store.alerts.recordDelivery(body.alertId, body.deliveryId, dropped, record);
      }
      return undefined;
    }),
  );

  const sender = new Sender(delivering, new DeliveryOrder(store, contexts.values()));
  await sender.inOrderPerAddress(retries, (delivery) =>
    settle(delivery.message, () => retry(delivering, sender, delivery)),
  );
  return { batchItemFailures: unfinished.map(({ messageId }) => ({ itemIdentifier: messageId })) };
}
