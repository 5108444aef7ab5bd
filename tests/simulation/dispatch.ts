import { deliverNewAlerts } from "../../runtime/delivery/new-alerts";
import { retryDeliveries } from "../../runtime/delivery/retries";
import type { Send } from "./history";
import type { Subscriber } from "./scenario";
import { failure } from "./tables";
import type { Run, World } from "./world";

const VISIBILITY_MS = 180_000;

interface Queued {
  body: string;
  visibleAt: number;
  receives: number;
}

/** What Lambda and SQS do around the dispatcher: the alerts' stream, the retry queue, and the recipients. */
export class Dispatch {
  private readonly stream: string[] = [];
  private checkpoint = 0;
  private polling = false;
  private readonly queue = new Map<string, Queued>();
  private queued = 0;

  constructor(
    private readonly world: World,
    private readonly subscribers: Subscriber[],
  ) {
    world.onAlert = (alertId) => {
      this.stream.push(alertId);
      if (!this.polling) this.pollStream();
    };
  }

  /** A shard has one invocation at a time, but a batch that succeeded may come again. */
  private async pollStream() {
    const { world } = this;
    this.polling = true;
    while (this.checkpoint < this.stream.length) {
      await world.clock.sleep(world.random.between(1, 250));
      const from = this.checkpoint;
      const Records = this.stream.slice(from, from + world.random.pick([2, 10, 10])).map((alertId, at) => ({
        eventName: "INSERT",
        dynamodb: { Keys: { pk: { S: alertId } }, SequenceNumber: String(from + at) },
      }));
      const result = await world.invoke((run) => deliverNewAlerts(this.delivering(run), { Records }));
      if (!result || world.strikes("copy")) continue;
      this.checkpoint = Number(result.answer.batchItemFailures[0]?.itemIdentifier ?? from + Records.length);
    }
    this.polling = false;
  }

  private hide(id: string, ms: number) {
    const { clock, random } = this.world;
    const message = this.queue.get(id);
    if (!message) return;
    message.visibleAt = clock.now() + ms;
    clock.sleep(ms + random.between(1, 50)).then(() => {
      if (this.queue.has(id) && message.visibleAt <= clock.now()) this.pollQueue(id);
    });
  }

  /** SQS may hand the same messages to two functions at once. */
  private pollQueue(first: string) {
    const { world } = this;
    const others = [...this.queue].filter(([id, { visibleAt }]) => id !== first && visibleAt <= world.clock.now());
    const Records = [first, ...others.slice(0, 9).map(([id]) => id)].map((id) => {
      const message = this.queue.get(id);
      this.hide(id, VISIBILITY_MS);
      const attributes = { ApproximateReceiveCount: String(++message.receives) };
      return { messageId: id, receiptHandle: id, body: message.body, attributes };
    });
    const consume = async () => {
      world.count("retryBatch");
      const result = await world.invoke((run) => retryDeliveries(this.delivering(run), { Records }));
      if (!result) return;
      const kept = result.answer.batchItemFailures.map(({ itemIdentifier }) => itemIdentifier);
      for (const { messageId } of Records) if (!kept.includes(messageId)) this.queue.delete(messageId);
    };
    consume();
    if (world.strikes("copy")) consume();
  }

  private delivering(run: Run) {
    const { world } = this;
    const channel = (target, { alert: { alertId, subscriptionId }, text }) => {
      const send: Send = { alertId, text, to: target.address ?? target.phoneNumber ?? target.topic };
      const arrive = () => {
        const { addresses } = this.subscribers.find(({ id }) => id === subscriptionId);
        if (addresses.some(({ to, dead }) => dead && to === send.to)) throw failure("ServiceUnavailable");
        run.sends.push(send);
        world.note({ is: "send", send });
        return { is: "sent" };
      };
      return run.call(arrive, () => {
        send.doubt = "its answer was lost";
      });
    };
    const queues = {
      enqueue: (retry, ms) =>
        run.call(() => {
          const id = String(this.queued++);
          this.queue.set(id, { body: JSON.stringify(retry), visibleAt: 0, receives: 0 });
          this.hide(id, Math.max(0, ms));
        }),
      postpone: (id, ms) => run.call(() => this.hide(id, Math.ceil(ms))),
      deadLetter: ({ alertId, deliveryId }) =>
        run.call(() => {
          const { to } = world.deliveriesOf(alertId).find(({ id }) => id === deliveryId);
          world.note({ is: "deadLetter", alertId, to });
        }),
    };
    return { ...run.context, queues, channels: { email: channel, sms: channel, mqtt: channel } };
  }
}
