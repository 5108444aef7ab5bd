import type { Confirmable, ConfirmationRequest } from "../model/confirmation";
import type { Spending } from "../model/preferences";
import type { TargetType } from "../model/target";
import { afterCharge, type Charge, capDay, endOfCapDay } from "../rules/caps";
import { HOUR_MS, inLastHour, mailboxOf } from "../rules/confirmation";
import { spentOn } from "../rules/preferences";
import type { Connection } from "./database";
import { upsert, type Write } from "./items";
import { keys } from "./keys";
import { get } from "./reads";

/** What a cap counts: the messages to one type of target, or the mails in which SNS asks for a confirmation. */
type Counted = TargetType | "snsRequests";

interface CapSpending extends Spending {
  /** The segments of the shortest text that did not fit. */
  refusedCost?: number;
}

/** What one user has added on one UTC day. */
interface Additions {
  endpointIds: string[];
  secrets: number;
}

interface Counter<T> {
  value: T;
  /** Its condition fails if the counter has changed since it was read. */
  replaceWith(value: T): Write;
}

/** What no deletion may reset. So an erasure leaves these items, which hold only digests and expire by themselves. */
export class Counters {
  constructor(private readonly connection: Connection) {}

  /** Whether the user's day has no room left, or too little for a message that was kept back. */
  async isUsedUp(userId: string, counted: Counted, cap: number): Promise<boolean> {
    const day = capDay(this.connection.clock.now());
    const { value } = await this.spending(userId, counted, day);
    return spentOn(day, value) + (value.refusedCost ?? 1) > cap;
  }

  /** The writes that note a cost for which the day had no room. There are none if its spending shows that already. */
  async noteRefusal(userId: string, counted: Counted, cost: number): Promise<Write[]> {
    if (cost === 1) return [];
    const { value, replaceWith } = await this.spending(userId, counted, capDay(this.connection.clock.now()));
    return cost < (value.refusedCost ?? Number.POSITIVE_INFINITY) ? [replaceWith({ ...value, refusedCost: cost })] : [];
  }

  /** The writes that charge it to the user's day, which are none if that was done before. */
  async charge(userId: string, counted: Counted, charge: Charge, cap: number): Promise<Write[] | "overLimit"> {
    const day = capDay(this.connection.clock.now());
    const { value, replaceWith } = await this.spending(userId, counted, day);
    const spending = afterCharge(value, day, charge, cap);
    if (spending === "overLimit") return spending;
    return spending === value ? [] : [replaceWith({ ...value, ...spending })];
  }

  addedToday(userId: string): Promise<Counter<Additions>> {
    const day = capDay(this.connection.clock.now());
    return this.read<Additions>([userId, "additions", day], { endpointIds: [], secrets: 0 }, endOfCapDay(day));
  }

  /** The requests to confirm that one mailbox has had in the last hour, whoever caused them. Oldest first. */
  async requestsTo(target: Confirmable): Promise<Counter<ConfirmationRequest[]>> {
    const now = this.connection.clock.now();
    const { value, replaceWith } = await this.read<ConfirmationRequest[]>([mailboxOf(target)], [], now + HOUR_MS);
    return { value: inLastHour(value, now), replaceWith };
  }

  private spending(userId: string, counted: Counted, day: string): Promise<Counter<CapSpending>> {
    return this.read([userId, counted, day], { day, charges: {} }, endOfCapDay(day));
  }

  private async read<T>(of: string[], empty: T, expiresAt: number): Promise<Counter<T>> {
    const key = keys.counter(...of);
    const stored = await get<T>(this.connection, key);
    const options = { expected: { version: stored?.version }, expiresAt };
    return { value: stored?.value ?? empty, replaceWith: (value) => upsert(this.connection, key, value, options) };
  }
}
