// A source's `remember`: the newest value of each fact, and the readings that events are judged on as a result.
import type { ReadingTimes } from "../../model/alarm";
import type { EventDefinition } from "../../model/event";
import { isObject, type JsonObject, valueAt } from "../../model/json";
import type { Fact, Memory, RememberedFact } from "../../model/memory";
import type { Need } from "../../model/need";
import { comparePositions, type Reading } from "../../model/reading";
import { asBelieved, timeBetween } from "../alarm/clocks";
import { keyOf, withKey } from "../alarm/novelty";
import { inShardOrder } from "../alarm/shard-order";
import { recentDurationMs } from "../durations";
import { attributesOf, factsIn, isNamed, namesOfEvent, namesOfEvents, replaces } from "./named-facts";
import { withinItsRoom } from "./room";

export interface Recalled {
  /** The very object that was passed in, if nothing changed. */
  memory: Memory;
  /** The reading laid over the memory. Undefined if it tells this event nothing new. */
  readingFor(event: EventDefinition): Reading | undefined;
  /** The same for the facts of all events together, news or not. */
  allAttributes(): JsonObject;
}

/** What one reading did to the facts. */
interface Update {
  before: RememberedFact[];
  news: RememberedFact[];
  after: RememberedFact[];
  /** The earlier values that the reading itself states, as a table's stream does. */
  statedOld: Fact[];
}

const newestOf = (first: ReadingTimes, others: ReadingTimes[]): ReadingTimes =>
  others.reduce((newest, one) => (comparePositions(one.position, newest.position) > 0 ? one : newest), first);

/** A changed row is whole, so what only its old image holds has been removed. */
function reportedFacts(attributes: JsonObject, statedOld: Fact[], names: Need): Fact[] {
  const facts = factsIn(attributes, names);
  if (attributes.__sourceChangeType !== "MODIFY") return facts;
  const removed = statedOld.filter(
    (old) => valueAt(attributes, old.path) === undefined && !facts.some((fact) => replaces(fact, old)),
  );
  return [...facts, ...removed.map(({ path }) => ({ path, value: null }))];
}

/** Two messages may state one time. The one that arrived later then counts. */
function isNewer(reading: Reading, from: string, known: RememberedFact): boolean {
  const order = comparePositions(inShardOrder(reading, known).position, known.position);
  return from !== known.from && (order > 0 || (order === 0 && reading.receivedAt >= known.receivedAt));
}

function update(memory: Memory, reading: Reading, from: string, names: Need, keepMs: number): Update {
  const { attributes, position, receivedAt } = reading;
  const newest = newestOf(reading, memory.facts);
  const isFresh = (times: ReadingTimes): boolean => timeBetween(times, newest) <= keepMs;
  const before = memory.facts.filter((fact) => isFresh(fact) && isNamed(fact, names));
  const statedOld = isObject(attributes.__old) ? factsIn(attributes.__old, names) : [];
  const mayBeNews = isFresh(reading) && !memory.messages?.includes(from);
  const news = (mayBeNews ? reportedFacts(attributes, statedOld, names) : [])
    .filter((fact) => {
      const rivals = before.filter((known) => replaces(known, fact));
      const mayBeOutdated = rivals.length === 0 && position.time <= (memory.forgottenUpTo ?? 0);
      return !mayBeOutdated && rivals.every((known) => isNewer(reading, from, known));
    })
    .map(({ path, value }) => ({ path, value, position, receivedAt, from }));
  const standing = before.filter(
    (known) => !news.some((fact) => replaces(fact, known) && isNewer(reading, from, known)),
  );
  return { before, news, after: [...standing, ...news], statedOld };
}

function laidOver({ before, news, after, statedOld }: Update, { attributes }: Reading, names: Need): JsonObject {
  const named = (facts: Fact[]): Fact[] => facts.filter((fact) => isNamed(fact, names));
  const replaced = statedOld.filter((old) => news.some((fact) => replaces(fact, old)));
  const { __sourceChangeType, __eventSourceId, __principal, __principalValue } = attributes;
  const __old = attributesOf(named([...before, ...replaced]));
  const added = { __sourceChangeType, __eventSourceId, __principal, __principalValue, __old, __remembers: true };
  return Object.assign(attributesOf(named(after)), added);
}

function readingFor(event: EventDefinition, given: Reading, believed: Reading, updated: Update): Reading | undefined {
  const { judged, all } = namesOfEvent(event);
  const asksForChangeType = event.compiled.judgesRemovals && given.attributes.__sourceChangeType !== undefined;
  // An event that reads no fact, as a silence does, hears every reading as it came.
  const hearsAll = judged.members.size === 0 || asksForChangeType;
  if (!updated.news.some((fact) => isNamed(fact, judged))) {
    return hearsAll ? { ...given, attributes: laidOver(updated, given, all) } : undefined;
  }
  // These values have stood together only since the newest of them was taken.
  const together = updated.after.filter((fact) => isNamed(fact, judged));
  const newest = newestOf(believed, together);
  return {
    sourceId: given.sourceId,
    principal: given.principal,
    principalValue: given.principalValue,
    messageId: given.messageId,
    isTimedByArrival: believed.isTimedByArrival,
    attributes: laidOver(updated, given, all),
    // Without its shard, whose order the memory has applied.
    position: { time: newest.position.time, sequence: newest.position.sequence, rank: newest.position.rank },
    receivedAt: Math.max(believed.receivedAt, newest.receivedAt),
    isNews: true,
  };
}

/** Takes in one reading, for a source with these events and this `remember`. `from` stands for its message. */
export function recall(
  memory: Memory,
  given: Reading,
  events: ReadonlyMap<string, EventDefinition>,
  remember: string,
  from = keyOf(given.messageId),
): Recalled {
  // A removed row holds old values, and may be any of the principal's rows.
  if (given.attributes.__sourceChangeType === "REMOVE")
    return { memory, readingFor: () => given, allAttributes: () => given.attributes };
  const [first] = memory.facts;
  const believed = first ? asBelieved(given, { phase: "ok", changedBy: newestOf(first, memory.facts) }, false) : given;
  const updated = update(memory, believed, from, namesOfEvents(events), recentDurationMs(remember));
  const { news, after: facts } = updated;
  // A WeakMap for each reading would burden the garbage collector.
  const readings = new Map<EventDefinition, Reading | undefined>();
  const isSame = news.length === 0 && facts.length === memory.facts.length;
  return {
    memory: isSame
      ? memory
      : withinItsRoom(Object.assign({}, memory, { facts, messages: withKey(from, memory.messages) })),
    readingFor(event) {
      if (!readings.has(event)) readings.set(event, readingFor(event, given, believed, updated));
      return readings.get(event);
    },
    allAttributes: () => laidOver(updated, given, namesOfEvents(events)),
  };
}
