import { chunks, groupBy, inParallel, lazily } from "../execution/batches";
import type { Reading } from "../model/reading";
import { isWatched, type WatchPage } from "../model/watch";
import { inOrder } from "../rules/alarm/clocks";
import {
  type DropReason,
  type Found,
  isReading,
  type SourceRecord,
  type SourceReference,
} from "../sources/source-format";
import type { SourceWithEvents } from "../store/definitions";
import type { Stored } from "../store/items";
import type { Store } from "../store/store";
import type { PageAddress } from "../store/watch-pages";
import { advancePage, type Judging, liveDefinitions } from "./advance-page";
import { placeNewcomers } from "./newcomers";
import { type Contents, type OpenRecord, type ReadingServices, readRecords } from "./read-records";

/** What became of a record. `skipped` has a reason for the record, or for each reading of its list that was dropped. */
export type RecordOutcome =
  | { is: "judged" | "dropped"; skipped: DropReason[] }
  | { is: "bad"; reason: string }
  | { is: "failed"; error: unknown };

interface Sorted {
  outcomes: Map<SourceRecord, RecordOutcome>;
  byPrincipal: Map<string, Array<{ record: SourceRecord; reading: Reading }>>;
}

const PAGES_AT_ONCE = 50;

function outcomeOf(found: Found[]): RecordOutcome {
  const bad = found.find((one) => typeof one === "object" && "problem" in one);
  if (bad) return { is: "bad", reason: bad.problem };
  return { is: found.some(isReading) ? "judged" : "dropped", skipped: found.filter((one) => typeof one === "string") };
}

function sortOut(contents: Map<SourceRecord, Contents>): Sorted {
  const outcomes = new Map<SourceRecord, RecordOutcome>();
  const readable = [...contents].flatMap(([record, found]) => {
    outcomes.set(record, Array.isArray(found) ? outcomeOf(found) : { is: "failed", error: found.error });
    return Array.isArray(found) ? found.filter(isReading).map((reading) => ({ record, reading })) : [];
  });
  return { outcomes, byPrincipal: groupBy(readable, ({ reading }) => reading.principalValue) };
}

/**
 * A stale page shows only when writing it fails, and some outcomes write no page: keeping quiet because an entry is
 * already firing, and skipping a sign of life. Neither may rest on a cached page, nor may a memory.
 */
const isAtRest = ({ entries }: WatchPage, { events, source }: SourceWithEvents): boolean =>
  !source.remember && entries.every(({ alarm, eventId }) => alarm.phase === "ok" && !events.get(eventId)?.absentFor);

async function readPages(
  store: Store,
  definitions: SourceWithEvents,
  addresses: PageAddress[],
): Promise<Array<Stored<WatchPage>>> {
  const pages = await store.pages.readCached(addresses, (page) => isAtRest(page, definitions));
  return pages.filter((page) => page !== undefined);
}

const readingsOf = ({ byPrincipal }: Sorted, principalValue: string): Reading[] =>
  inOrder(byPrincipal.get(principalValue)?.map(({ reading }) => reading) ?? []);

/** The first pages, once each thing has the entries that subscriptions to all principals call for. */
async function withNewcomers(
  judging: Judging,
  definitions: SourceWithEvents,
  pages: Array<Stored<WatchPage>>,
  sorted: Sorted,
): Promise<Array<Stored<WatchPage>>> {
  if (definitions.toAll.length === 0) return pages;
  const placed = new Map(pages.map(({ value }) => [value.principalValue, value.placed]));
  const reporters = [...sorted.byPrincipal.keys()].map((principalValue) => ({
    principalValue,
    placed: placed.get(principalValue),
    readings: lazily(() => readingsOf(sorted, principalValue)),
  }));
  if (!(await placeNewcomers(judging, definitions, reporters))) return pages;
  return (await judging.store.pages.read(firstPagesOf(definitions, sorted))).filter((page) => page !== undefined);
}

const firstPagesOf = ({ source }: SourceWithEvents, { byPrincipal }: Sorted): PageAddress[] =>
  [...byPrincipal.keys()].map((principalValue) => ({ sourceId: source.id, principalValue, number: 0 }));

const laterPagesOf = ({ value: { sourceId, principalValue, following = [] } }: Stored<WatchPage>): PageAddress[] =>
  following.flatMap((size, at) => (size > 0 ? { sourceId, principalValue, number: at + 1 } : []));

/** Gives the pages that follow these. One that was made meanwhile has a copy of a memory that lacks the readings. */
async function judgePages(
  judging: Judging,
  cached: SourceWithEvents,
  pages: Array<Stored<WatchPage>>,
  sorted: Sorted,
  names: Map<string, string | undefined>,
): Promise<PageAddress[]> {
  const lacksAnEvent = pages.some(({ value }) => value.entries.some(({ eventId }) => !cached.events.has(eventId)));
  const { events, source } = lacksAnEvent
    ? liveDefinitions(await judging.cache.reload({ id: cached.source.id }))
    : cached;
  const later: PageAddress[] = [];
  await inParallel(pages, PAGES_AT_ONCE, async (page) => {
    const { principalValue } = page.value;
    let last = page;
    try {
      last = await advancePage(judging, page, {
        events,
        source,
        readings: readingsOf(sorted, principalValue),
        principalName: names.get(principalValue),
      });
    } catch (error) {
      for (const { record } of sorted.byPrincipal.get(principalValue) ?? [])
        sorted.outcomes.set(record, { is: "failed", error });
    }
    later.push(...laterPagesOf(last));
  });
  return later;
}

/**
 * Judges the records of one source. If no state changes, that takes one round trip. A record fails if any of its
 * principals does, and the others then know its readings for copies.
 */
export async function judgeSource(
  judging: Judging & ReadingServices,
  reference: SourceReference,
  records: OpenRecord[],
): Promise<Map<SourceRecord, RecordOutcome>> {
  const { store, cache } = judging;
  let definitions = await cache.find(reference);
  let sorted = sortOut(await readRecords(judging, records, definitions?.source));
  if (!definitions) return sorted.outcomes;

  // What is dropped is gone for good, so a cached "disabled" or "deleted" is never trusted.
  const ask = definitions.source.enabled && !definitions.source.deleting ? "ifOld" : "now";
  let [pages, isCurrent] = await Promise.all([
    readPages(store, definitions, firstPagesOf(definitions, sorted)),
    cache.isCurrent(reference, ask),
  ]);
  if (!isCurrent) {
    definitions = await cache.reload(reference);
    sorted = sortOut(await readRecords(judging, records, definitions?.source));
    if (!definitions) return sorted.outcomes;
    pages = await readPages(store, definitions, firstPagesOf(definitions, sorted));
  }

  pages = (await withNewcomers(judging, definitions, pages, sorted)).filter(({ value }) => isWatched(value));
  const names = new Map(pages.map(({ value }) => [value.principalValue, value.registration?.name]));
  const later = await judgePages(judging, definitions, pages, sorted, names);
  // A principal may have 313 pages of up to 400 KB, which would not all fit in memory.
  for (const addresses of chunks(later, PAGES_AT_ONCE)) {
    await judgePages(judging, definitions, await readPages(store, definitions, addresses), sorted, names);
  }
  return sorted.outcomes;
}
