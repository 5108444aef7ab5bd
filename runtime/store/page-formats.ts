import type { Alarm, Episode, KeptReading, ReadingTimes } from "../model/alarm";
import type { JsonObject } from "../model/json";
import type { Position } from "../model/reading";
import type { WatchEntry, WatchPage } from "../model/watch";
import { withinItsShare } from "../rules/alarm/kept";
import { keyOf } from "../rules/alarm/novelty";
import { alertIdOf } from "../rules/alerts";
import type { Item } from "./database";
import { decode, type Stored } from "./items";

export const PAGE_FORMAT = 3;

/**
 * An entry without the names of the fields that each one has. Those names would be a third of a fleet's page, and
 * parsing pages is most of what a quiet batch costs.
 */
type Row = [
  subscriptionId: string,
  userId: string,
  eventId: string,
  enabled: boolean,
  parameters: JsonObject,
  alarm: Alarm,
  others: Omit<WatchEntry, "subscriptionId" | "userId" | "eventId" | "enabled" | "parameters" | "alarm" | "fleet">,
  fleet?: [alarmId: string, revision: number, group?: string],
];
type PageOf<Entry> = Omit<WatchPage, "entries"> & { entries: Entry[] };

function rowOf({ subscriptionId, userId, eventId, enabled, parameters, alarm, fleet, ...others }: WatchEntry): Row {
  const row: Row = [subscriptionId, userId, eventId, enabled, parameters, alarm, others];
  if (fleet) {
    const { alarmId, revision, group } = fleet;
    row[7] = group === undefined ? [alarmId, revision] : [alarmId, revision, group];
  }
  return row;
}

function entryOf([subscriptionId, userId, eventId, enabled, parameters, alarm, others, ofFleet]: Row): WatchEntry {
  const fleet = ofFleet && { alarmId: ofFleet[0], revision: ofFleet[1], group: ofFleet[2] };
  return { subscriptionId, userId, eventId, enabled, parameters, alarm, fleet, ...others };
}

/** Format 1 had one record for all phases. */
interface StateV1 {
  phase: Alarm["phase"];
  position?: Position;
  cause?: string;
  episode?: { cause: string; firedAt: number; reminder?: { cause: string; time: number }; acknowledged?: true };
  seen?: { position: Position; cause: string; arrivedAt: number; matched?: true; attributes: JsonObject };
  armedAt?: number;
}
type EntryV1 = Omit<WatchEntry, "alarm" | "lastAlert"> & { state: StateV1 };

function alarmFromV1({ phase, position, cause, episode, seen, armedAt }: StateV1): Alarm {
  const changedBy: ReadingTimes | undefined = position && { position, receivedAt: position.time };
  const common = { changedBy, judged: [...new Set([cause, seen?.cause])].flatMap((id) => (id ? keyOf(id) : [])) };
  const latest: KeptReading | undefined = seen && {
    position: seen.position,
    receivedAt: seen.arrivedAt,
    judgedAt: seen.arrivedAt,
    messageId: seen.cause,
    attributes: seen.attributes,
  };
  // Format 1 did not keep the values of the reading that met the conditions, so they count as cut.
  const lagMs = seen ? seen.arrivedAt - seen.position.time : 0;
  const arrivedAt = (position?.time ?? 0) + lagMs;
  const trigger: KeptReading | undefined = position && {
    position,
    receivedAt: arrivedAt,
    judgedAt: arrivedAt,
    messageId: cause ?? "",
    attributes: phase === "pending" ? (seen?.attributes ?? {}) : {},
    isCut: true,
  };

  if (phase === "pending" && trigger) return { phase, ...common, trigger, latest: seen?.matched && latest };
  if (phase !== "firing" || !episode) return { phase: "ok", ...common, armedAt, latest };
  const { reminder, ...rest } = episode;
  const upgraded: Episode = { ...rest, remindedAt: reminder?.time };
  return {
    phase,
    ...common,
    episode: upgraded,
    latest,
    trigger: episode.cause.startsWith("silence/") ? undefined : trigger,
  };
}

function entryFromV1({ state, ...entry }: EntryV1): WatchEntry {
  const { episode } = state;
  const last =
    episode && ({ kind: episode.reminder ? "reminder" : "fired", cause: (episode.reminder ?? episode).cause } as const);
  return withinItsShare({
    ...entry,
    alarm: alarmFromV1(state),
    lastAlert: last && { id: alertIdOf(entry.subscriptionId, last), number: 0 },
  });
}

function decodeWith<Entry>(item: Item, format: number, read: (entry: Entry) => WatchEntry): Stored<WatchPage> {
  const { value, version } = decode<PageOf<Entry>>(item, format);
  return { value: { ...value, entries: value.entries.map(read) }, version };
}

/** Reads a page of any format. An older one stays as it is in the table until something on it changes. */
export function decodePage(item: Item): Stored<WatchPage> {
  if (item.format === 1) return decodeWith(item, 1, entryFromV1);
  return item.format === 2 ? decode(item, 2) : decodeWith(item, PAGE_FORMAT, entryOf);
}

export const encodePage = (page: WatchPage): PageOf<Row> => ({ ...page, entries: page.entries.map(rowOf) });
