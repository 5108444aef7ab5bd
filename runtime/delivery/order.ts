// A stream's shards and a standard queue keep no order. So each alert names the one that its subscription raised before
// it, and a delivery waits until the earlier ones to its target have ended.
import type { DeliveryRecord, RaisedAlert } from "../model/alert";
import type { StoredAlert } from "../store/alerts";
import type { Store } from "../store/store";
import { type AlertContext, type Delivery, deliveryIdOf, goesTo, recordOf } from "./alert-context";

/** Bounds a walk over alerts that a target had no part in, such as those from before it was added. */
const MOST_PASSED = 50;

/** A delivery's place in the order of its target's messages. */
export interface Turn {
  /** The nearest earlier delivery that has not ended. */
  waitsFor?: Delivery;
  /** The nearest earlier delivery that is among the dead letters, if nothing was sent since. */
  deadLetter?: Delivery;
  /** With nothing to wait for: the last message that the target got says that the alarm is firing. */
  wasToldOfFiring: boolean;
  /** What to record as `after`. */
  after: string | null;
}

export const isOpen = ({ status }: DeliveryRecord): boolean => status === "retrying" || status === "deferred";

/** Before alerts had `previous`, the last that they followed was the one before them. */
const previousOf = ({ previous, follows }: RaisedAlert): string | undefined => previous ?? follows?.at(-1);

const isYetToStart = (delivery: Delivery): boolean =>
  !recordOf(delivery) && goesTo(delivery) && delivery.context.alert.raisedAt >= (delivery.target.addedAt ?? 0);

/** Finds the turns of one invocation's deliveries. It reads each earlier alert once. */
export class DeliveryOrder {
  private readonly alerts: Map<string, Promise<StoredAlert | undefined>>;

  constructor(
    private readonly store: Store,
    known: Iterable<AlertContext>,
  ) {
    this.alerts = new Map([...known].map((context) => [context.alert.alertId, Promise.resolve(context)]));
  }

  async turnOf(delivery: Delivery): Promise<Turn> {
    const { alert } = delivery.context;
    let deadLetter: Delivery | undefined;
    let id: string | null | undefined = previousOf(alert);
    const turn = (found: Partial<Turn>, after: string | null = null): Turn => ({
      wasToldOfFiring: false,
      deadLetter,
      ...found,
      after: deadLetter?.context.alert.alertId ?? after,
    });
    for (let passed = 0; id && passed < MOST_PASSED; passed++) {
      const earlier = await this.sibling(delivery, id);
      // An episode can outlast its alert's time in the history. An all-clear too many is the smaller harm.
      if (!earlier) return turn({ wasToldOfFiring: id === alert.follows?.[0] || id === previousOf(alert) }, id);
      const record = recordOf(earlier);
      if (record ? isOpen(record) : isYetToStart(earlier)) return turn({ waitsFor: earlier }, id);
      if (record?.status === "sent") return turn({ wasToldOfFiring: earlier.context.alert.kind !== "resolved" }, id);
      if (record?.deadLettered) deadLetter ??= earlier;
      id = record?.after === undefined ? previousOf(earlier.context.alert) : record.after;
    }
    return turn({});
  }

  /** Whether the target got, or is about to get, one of the alerts after this one, of which `lastId` is the last. */
  async isOvertaken(delivery: Delivery, lastId: string): Promise<boolean> {
    let id: string | undefined = lastId;
    for (let passed = 0; id && id !== delivery.context.alert.alertId; passed++) {
      const later = await this.sibling(delivery, id);
      if (!later || passed === MOST_PASSED) return true;
      const record = recordOf(later);
      if (record ? record.status === "sent" || record.claim : isYetToStart(later)) return true;
      id = previousOf(later.context.alert);
    }
    return false;
  }

  /** Stores a delivery's record, so that those behind it see it too. False if the stored one is no longer `old`. */
  async record(delivery: Delivery, record: DeliveryRecord, old: DeliveryRecord | undefined): Promise<boolean> {
    const { alert, deliveries } = delivery.context;
    const deliveryId = deliveryIdOf(delivery.target);
    const isStored = await this.store.alerts.recordDelivery(alert.alertId, deliveryId, record, old);
    if (isStored) deliveries.set(deliveryId, record);
    return isStored;
  }

  /** Another alert of the same subscription, to the same target. */
  private async sibling({ context, target }: Delivery, alertId: string): Promise<Delivery | undefined> {
    const reading = this.alerts.get(alertId) ?? this.store.alerts.byId([alertId]).then(([stored]) => stored);
    this.alerts.set(alertId, reading);
    const stored = await reading;
    return stored && { context: { ...context, ...stored }, target };
  }
}
