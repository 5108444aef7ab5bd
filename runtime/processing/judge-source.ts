import { groupBy, inParallel } from "../execution/batches";
import { errorMessage } from "../model/errors";
import { comparePositions, type Reading } from "../model/reading";
import type { WatchPage } from "../model/watch";
import type { DropReason, SourceRecord, SourceReference } from "../sources/source-format";
import type { SourceWithEvents } from "../store/definitions";
import type { Stored } from "../store/items";
import type { Store } from "../store/store";
import { advancePage, type Judging } from "./advance-page";
import type { DefinitionCache } from "./definition-cache";

export type OpenRecord = { record: SourceRecord } & ReturnType<SourceRecord["open"]>;

/** What became of a record. */
export type RecordOutcome =
  | { is: "judged" }
  | { is: "dropped"; reason: DropReason }
  | { is: "bad"; reason: string }
  | { is: "failed"; error: unknown };

interface Sorted {
  outcomes: Map<SourceRecord, RecordOutcome>;
  byPrincipal: Map<string, Array<{ record: SourceRecord; reading: Reading }>>;
}

const PAGES_AT_ONCE = 50;

function sortOut(records: OpenRecord[], definitions: SourceWithEvents | undefined): Sorted {
  const outcomes = new Map<SourceRecord, RecordOutcome>();
  const source = definitions?.source.deleting ? undefined : definitions?.source;
  const readable = records.flatMap(({ record, read }) => {
    try {
      const reading = !source ? "unknownSource" : source.enabled ? read(source) : "disabledSource";
      outcomes.set(record, typeof reading === "string" ? { is: "dropped", reason: reading } : { is: "judged" });
      return typeof reading === "string" ? [] : [{ record, reading }];
    } catch (error) {
      outcomes.set(record, { is: "bad", reason: errorMessage(error) });
      return [];
    }
  });
  readable.sort((a, b) => comparePositions(a.reading.position, b.reading.position));
  return { outcomes, byPrincipal: groupBy(readable, ({ reading }) => reading.principalValue) };
}

/**
 * A stale page shows only when writing it fails, and some outcomes write no page: keeping quiet because an entry is
 * already firing, alerting on each match, and skipping a sign of life. None of them may rest on a cached page.
 */
const isAtRest = ({ entries }: WatchPage, { events }: SourceWithEvents): boolean =>
  entries.every(({ state, eventId }) => {
    const event = events.get(eventId);
    return state.phase === "ok" && !event?.disableAlertThreshold && !event?.absentFor;
  });

async function readPages(
  store: Store,
  definitions: SourceWithEvents,
  { byPrincipal }: Sorted,
): Promise<Array<Stored<WatchPage>>> {
  const sourceId = definitions.source.id;
  const suffices = (page: WatchPage): boolean => isAtRest(page, definitions);
  const firsts = await store.pages.readCached(
    [...byPrincipal.keys()].map((principalValue) => ({ sourceId, principalValue, number: 0 })),
    suffices,
  );
  const following = firsts.flatMap(
    (first) =>
      first?.value.following?.flatMap((size, at) => (size > 0 ? { ...first.value, number: at + 1 } : [])) ?? [],
  );
  return [...firsts, ...(await store.pages.readCached(following, suffices))].filter((page) => page !== undefined);
}

/** Judges the records of one source. If no state changes, that takes one round trip. */
export async function judgeSource(
  judging: Judging,
  cache: DefinitionCache,
  reference: SourceReference,
  records: OpenRecord[],
): Promise<Map<SourceRecord, RecordOutcome>> {
  const { store } = judging;
  let definitions = await cache.find(reference);
  let sorted = sortOut(records, definitions);
  if (!definitions) return sorted.outcomes;

  // What is dropped is gone for good, so a cached "disabled" or "deleted" is never trusted.
  const ask = definitions.source.enabled && !definitions.source.deleting ? "ifOld" : "now";
  let [pages, isCurrent] = await Promise.all([readPages(store, definitions, sorted), cache.isCurrent(reference, ask)]);
  const { events: cached } = definitions;
  const lacksAnEvent = pages.some(({ value }) => value.entries.some(({ eventId }) => !cached.has(eventId)));
  if (!isCurrent || lacksAnEvent) {
    definitions = await cache.reload(reference);
    sorted = sortOut(records, definitions);
    if (!definitions) return sorted.outcomes;
    pages = await readPages(store, definitions, sorted);
  }

  const { events, source } = definitions;
  await inParallel(pages, PAGES_AT_ONCE, async (page) => {
    const reports = sorted.byPrincipal.get(page.value.principalValue) ?? [];
    try {
      await advancePage(judging, page, { readings: reports.map(({ reading }) => reading), events, source });
    } catch (error) {
      for (const { record } of reports) sorted.outcomes.set(record, { is: "failed", error });
    }
  });
  return sorted.outcomes;
}
