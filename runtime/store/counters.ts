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

/** The requests to confirm that one mailbox has had in the last hour, whoever caused them. */
export interface RecentRequests {
  /** Oldest first. */
  recent: ConfirmationRequest[];
  /** Its condition fails if they have changed since they were read. */
  replaceWith(requests: ConfirmationRequest[]): Write;
}

/** What no deletion may reset. So an erasure leaves these items, which hold only digests and expire by themselves. */
export class Counters {
  constructor(private readonly connection: Connection) {}

  async spentToday(userId: string, counted: Counted): Promise<number> {
    const day = capDay(this.connection.clock.now());
    return spentOn(day, (await get<Spending>(this.connection, keys.counter(userId, counted, day)))?.value);
  }

  /** The writes that charge it to the user's day, which are none if that was done before. */
  async charge(userId: string, counted: Counted, charge: Charge, cap: number): Promise<Write[] | "overLimit"> {
    const day = capDay(this.connection.clock.now());
    const key = keys.counter(userId, counted, day);
    const stored = await get<Spending>(this.connection, key);
    const spending = afterCharge(stored?.value, day, charge, cap);
    if (spending === "overLimit") return spending;
    if (spending === stored?.value) return [];
    const expected = { version: stored?.version };
    return [upsert(this.connection, key, spending, { expected, expiresAt: endOfCapDay(day) })];
  }

  async requestsTo(target: Confirmable): Promise<RecentRequests> {
    const { connection } = this;
    const key = keys.counter(mailboxOf(target));
    const stored = await get<ConfirmationRequest[]>(connection, key);
    const expected = { version: stored?.version };
    return {
      recent: inLastHour(stored?.value ?? [], connection.clock.now()),
      replaceWith: (requests) =>
        upsert(connection, key, requests, { expected, expiresAt: connection.clock.now() + HOUR_MS }),
    };
  }
}
