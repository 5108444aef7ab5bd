import { digest } from "../model/digest";

export type Key = { pk: string; sk: string };

/** Two parts must fit in a sort key, which has 1,024 bytes. */
const LONGEST_PART_BYTES = 400;

/** Escapes `:` so that no id can pose as two parts of a key. */
export function part(text: string): string {
  const escaped = text.replace(/[%:]/g, (character) => (character === "%" ? "%25" : "%3A"));
  return Buffer.byteLength(escaped) > LONGEST_PART_BYTES ? `%%${digest(text)}` : escaped;
}

/** One partition takes 1,000 writes a second. Stored keys depend on this number. */
export const SHARDS = 8;

export function shardOf(text: string): number {
  return Number.parseInt(digest(text).slice(0, 4), 16) % SHARDS;
}

export const keys = {
  source: (id: string): Key => ({ pk: `ES:${part(id)}`, sk: "type:ES" }),
  origin: (arn: string): Key => ({ pk: `O:${part(arn)}`, sk: "type:O" }),
  event: (id: string): Key => ({ pk: `E:${part(id)}`, sk: "type:E" }),
  eventOfSource: (sourceId: string, id: string): Key => ({ pk: `ES:${part(sourceId)}`, sk: `E:${part(id)}` }),
  subscription: (id: string): Key => ({ pk: `S:${part(id)}`, sk: "type:S" }),
  subscriptionOfEvent: (eventId: string, id: string): Key => {
    const sk = `S:${part(id)}`;
    return { pk: eventShard(eventId, shardOf(sk)), sk };
  },
  /** Also what keeps a user from subscribing twice to the same thing. */
  subscriptionOfUser: (userId: string, eventId: string, principalValue: string): Key => ({
    pk: `U:${part(userId)}`,
    sk: `S:${part(eventId)}:${part(principalValue)}`,
  }),
  subscriptionCount: (userId: string): Key => ({ pk: `U:${part(userId)}`, sk: "count" }),
  preferences: (userId: string): Key => ({ pk: `U:${part(userId)}`, sk: "preferences" }),
  spending: (userId: string, type: string): Key => ({ pk: `U:${part(userId)}`, sk: `spent:${type}` }),
  consent: (userId: string, id: string): Key => ({ pk: `U:${part(userId)}`, sk: `C:${id}` }),
  /** A digest, since it outlives an erasure. */
  counter: (...of: string[]): Key => ({ pk: `N:${digest(...of)}`, sk: "type:N" }),
  watchPage: (sourceId: string, principalValue: string, number: number): Key => ({
    pk: `W:${part(sourceId)}:${part(principalValue)}:${number}`,
    sk: "type:W",
  }),
  endpoint: (id: string): Key => ({ pk: `EP:${id}`, sk: "type:EP" }),
  deadAddress: (id: string): Key => ({ pk: `DA:${id}`, sk: "type:DA" }),
  job: (id: string): Key => ({ pk: `J:${id}`, sk: "type:J" }),
  deployment: (): Key => ({ pk: "deployment", sk: "type:D" }),
};

export function eventShard(eventId: string, shard: number): string {
  return `E:${part(eventId)}:${shard}`;
}
