import { afterEach, describe, expect, test, vi } from "vitest";
import { sesEmailChannel } from "../../runtime/delivery/channels/ses-email";
import { outcomeOfStatus } from "../../runtime/delivery/channels/webhook";
import { deliverNewAlerts } from "../../runtime/delivery/new-alerts";
import { sqsQueues } from "../../runtime/delivery/queues";
import { retryDeliveries } from "../../runtime/delivery/retries";
import { chunks } from "../../runtime/execution/batches";
import { seeded } from "../simulation/random";
import { awsError, clientAnswering } from "../support/aws-errors";
import { DOWN, failingTimes, HOUR, MINUTE, subscribed, WEBHOOK } from "../support/dispatcher";
import { commonEvent, NOON } from "../support/factories";
import { InMemory, under } from "../support/in-memory";

afterEach(() => vi.restoreAllMocks());

const SES_RATE = awsError("TooManyRequestsException", "Maximum sending rate exceeded.", 429);
const SES_QUOTA = awsError("LimitExceededException", "Daily message quota exceeded.");
const SNS_RATE = awsError("ThrottledException", "Rate exceeded", 429);

/** An `answer` that throws for a while. */
function throwingFor(it, ms, error = SNS_RATE) {
  const end = it.now() + ms;
  return () => {
    if (it.now() < end) throw error;
  };
}

describe("a throttle", () => {
  test.each([
    ["SES's rate", SES_RATE],
    ["SES's daily quota", SES_QUOTA],
    ["SNS", SNS_RATE],
    ["SMS", awsError("Throttling", "Rate exceeded")],
    ["a topic's key", awsError("KMSThrottlingException")],
    ["IoT Core", awsError("ThrottlingException", "Rate exceeded", 429)],
    ["a table", awsError("ProvisionedThroughputExceededException")],
    ["DynamoDB's account", awsError("RequestLimitExceeded")],
    ["Lambda", awsError("TooManyRequestsException", "Rate Exceeded.", 429)],
    ["SQS", awsError("RequestThrottled")],
    ["a queue's key", awsError("KmsThrottled")],
    ["a service that names none", awsError("Unknown", "", 429)],
  ])("of %s spends no attempt, however long it lasts", async (_, error) => {
    const it = await subscribed();
    it.answer = throwingFor(it, 3 * HOUR, error);
    await it.report(10);
    await it.pass(4 * HOUR);
    expect(it.records()).toEqual([{ target: "sms", to: "+15550100", status: "sent", attempts: 1 }]);
    expect(it.deadLetters).toEqual([]);
  });

  test("of days outlasts the queue's 100 receives, keeps the order, and is reported after an hour", async () => {
    const it = await subscribed();
    it.answer = throwingFor(it, 48 * HOUR);
    await it.report(10, 90, 20);
    await it.pass(0.9 * HOUR);
    expect(it.errors).toEqual([]);
    await it.pass(48 * HOUR);
    expect(it.errors).not.toEqual([]);
    expect(it.got.sms).toEqual(["fired 10", "resolved 90", "fired 20"]);
    expect(it.deadLetters).toEqual([]);
  });

  test("that lasts into the next day is not charged to that day too", async () => {
    const it = await subscribed({ event: { resolvedTargets: {} }, preferences: { dailyLimits: { sms: 1 } } });
    it.answer = throwingFor(it, 13 * HOUR);
    await it.report(10);
    await it.pass(14 * HOUR);
    await it.report(90, 20, 90, 30);
    expect(it.got.sms).toEqual(["fired 10", "fired 20"]);
  });

  test("leaves a send all its attempts for other failures", async () => {
    const it = await subscribed();
    const [throttled, failing] = [throwingFor(it, 3 * HOUR), failingTimes(15)];
    it.answer = () => throttled() ?? failing();
    await it.report(10);
    await it.pass(7 * HOUR);
    expect(it.records()).toMatchObject([{ status: "sent", attempts: 16 }]);
  });
});

describe("a webhook that answers 429", () => {
  test("gets its message once it is ready, at the first attempt", async () => {
    const it = await subscribed({ targets: [WEBHOOK] });
    it.answer = failingTimes(40, outcomeOfStatus(429, undefined, NOON));
    await it.report(10);
    await it.pass(12 * HOUR);
    expect(it.records()).toMatchObject([{ status: "sent", attempts: 1 }]);
  });

  test("for ever is given up after a day, with all that waited behind, and can be redriven", async () => {
    const it = await subscribed({
      targets: [WEBHOOK],
      event: { disableAlertThreshold: true, resolvedTargets: undefined },
    });
    it.answer = vi.fn(() => outcomeOfStatus(429, "1", NOON));
    await it.report(10, 20, 30);
    await it.pass(23 * HOUR);
    expect(it.deadLetters).toEqual([]);
    await it.pass(3 * HOUR);
    expect([it.deadLetters.length, it.queue, it.errors]).toEqual([3, [], []]);
    expect(it.answer.mock.calls.length).toBeLessThan(250);

    it.answer = failingTimes(1, outcomeOfStatus(429, "1", NOON));
    await it.redrive(it.deadLetters.splice(0, 1));
    await it.pass(MINUTE);
    expect(it.got.webhook).toEqual(["fired 10"]);
  });
});

test("a long wait holds no message in flight, and ends on time", async () => {
  const it = await subscribed({ targets: [WEBHOOK] });
  it.answer = failingTimes(1, { ...DOWN, retryAfterMs: HOUR });
  await it.report(10);
  await it.pass(MINUTE);
  expect(it.queue).toEqual([]);
  await it.pass(59 * MINUTE - 1);
  expect(it.got.webhook).toEqual([]);
  await it.pass(1);
  expect(it.got.webhook).toEqual(["fired 10"]);
});

test("5,000 emails at SES's 14 a second all arrive once, in under twice the time that the quota allows", {
  tags: "slow",
  timeout: 120_000,
}, async () => {
  const [EMAILS, RATE] = [5000, 14];
  vi.spyOn(Math, "random").mockImplementation(seeded(1).next);
  const service = new InMemory();
  await service.addSource();
  const event = await service.addEvent({
    conditions: under(50),
    supportedTargets: { email: "text" },
    resolvedTargets: {},
  });
  const targets = Array.from({ length: EMAILS }, (_, at) => ({ type: "email", address: `user-${at}@example.org` }));
  // As for mail through SES, no endpoint is made.
  service.outOfTime = () => true;
  for (const [at, some] of chunks(targets, 5).entries())
    await service.subscribe(event, `user-${at}`, { targets: some });
  service.outOfTime = () => false;
  await service.process(commonEvent({ v: 10 }));

  const second = () => (service.now - NOON) / 1000;
  const arrived = [];
  let tries = 0;
  const ses = clientAnswering({
    SendEmail({ Destination }) {
      tries++;
      if (arrived.at(-RATE)?.at === second()) throw SES_RATE;
      arrived.push({ at: second(), to: Destination.ToAddresses[0] });
    },
  });
  /** By the second at which they can be received. A message is its own receipt. */
  const visible = Array.from({ length: Math.floor((2 * EMAILS) / RATE) }, () => []);
  const show = (seconds, message) => visible[second() + seconds]?.push(message);
  const sqs = clientAnswering({
    SendMessage({ QueueUrl, MessageBody, DelaySeconds }) {
      expect(QueueUrl).toBe("retries");
      show(DelaySeconds, { body: MessageBody, receives: 0 });
    },
    ChangeMessageVisibility: ({ ReceiptHandle, VisibilityTimeout }) => show(VisibilityTimeout, ReceiptHandle),
  });
  const delivering = service.invocation({
    channels: { email: sesEmailChannel(ses, "alerts@example.org") },
    queues: sqsQueues(sqs, { retryQueueUrl: "retries", deadLetterQueueUrl: "dead" }),
    whyDead: async () => undefined,
  });

  const Records = service.alerts.map(({ alertId: S }) => ({ eventName: "INSERT", dynamodb: { Keys: { pk: { S } } } }));
  await deliverNewAlerts(delivering, { Records });
  for (; second() < visible.length; service.now += 1000) {
    for (const batch of chunks(visible[second()], 10)) {
      const Records = batch.map((message) => ({
        body: message.body,
        receiptHandle: message,
        attributes: { ApproximateReceiveCount: ++message.receives },
      }));
      await retryDeliveries(delivering, { Records });
    }
  }

  expect(arrived).toHaveLength(EMAILS);
  expect(new Set(arrived.map(({ to }) => to)).size).toBe(EMAILS);
  expect(tries / EMAILS).toBeLessThan(15);
  expect(service.logs.filter(({ level }) => level === "error")).toEqual([]);
});
