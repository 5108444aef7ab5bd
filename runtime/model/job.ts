import type { RetryMessage } from "./alert";

/** The request that starts a deletion gets this long to finish it before the sweeper joins in. */
export const HEAD_START_MS = 25_000;

/** Which of a user's subscriptions a request means. Each field that is given must match whole. */
export interface SubscriptionFilter {
  principal?: string;
  principalValue?: string;
}

/** Removing what a user has. */
export interface Erasure {
  kind: "erasure";
  userId: string;
  /** Later subscriptions are spared. */
  askedAt: number;
  /** Left out, all of the user's data goes. */
  only?: SubscriptionFilter;
}

/** Working out the timers of a source's or an event's subscriptions again, after an edit. */
export interface Retiming {
  kind: "retiming";
  sourceId: string;
  eventId?: string;
  askedAt: number;
  /** How far through the event's subscriptions it is. */
  cursor?: string;
}

/** Handing a delivery that waited for quiet hours to end back to the dispatcher. */
export interface Release extends RetryMessage {
  kind: "release";
  at: number;
}

/** Work that is written down first, so that the sweeper can finish it. */
export type Job = Erasure | Retiming | Release;
