// The reference model. It imports nothing from runtime/.
import type { History, Request } from "./history";
import type { Change, Fact, Reading, Subscriber } from "./scenario";
import { overlaps, type Version } from "./versions";

interface Alarm {
  /** Undefined while there is no subscription. */
  limit?: number;
  enabled: boolean;
  /** What it keeps of the reading that started the episode, if there is one. */
  ringing?: { fact: Fact; value: number };
  /** The number of the reading that last started or ended an episode. */
  turnedAt: number;
  /** Whether an episode was cut short by a change, so that the next good reading ends it. */
  isOpen: boolean;
  /** Which version of the event judged it last. */
  version: number;
  /** A bit for the number of each reading that it has heard. It may know one that comes again, and pass over it. */
  heard: number;
  /** A bit for each that alerted. */
  alerts: number;
}

const bitOf = ({ number }: Reading) => 1 << number;

const rearmed = (alarm: Alarm): Alarm => ({ ...alarm, ringing: undefined });

/** The alarm as this version finds it: re-armed by a switch, or if what it has kept does not meet the rule. */
function caughtUp(alarm: Alarm, versions: Version[], version: number): Alarm {
  if (version <= alarm.version || !alarm.ringing) return alarm;
  const { rule, switchOns } = versions[version];
  const { fact = "level", limit = alarm.limit } = rule;
  const stands =
    switchOns === versions[alarm.version].switchOns && alarm.ringing.fact === fact && alarm.ringing.value <= limit;
  return { ...(stands ? alarm : rearmed(alarm)), version };
}

function hear(before: Alarm, reading: Reading, versions: Version[], version: number): Alarm {
  const { rule, isOn } = versions[version];
  if (before.limit === undefined || !before.enabled || !isOn) return before;
  const alarm = { ...caughtUp(before, versions, version), heard: before.heard | bitOf(reading) };
  const { fact = "level", limit = alarm.limit, everyMatch } = rule;
  const { number, [fact]: value } = reading;
  if (value === undefined) return alarm;
  const low = value <= limit;
  const alerts = low ? alarm.alerts | bitOf(reading) : alarm.alerts;
  if (everyMatch) return { ...alarm, alerts };
  if (number <= alarm.turnedAt || (low ? alarm.ringing : !alarm.isOpen)) return alarm;
  return { ...alarm, ringing: low ? { fact, value } : undefined, isOpen: low, turnedAt: number, version, alerts };
}

function changed(alarm: Alarm, change: Change): Alarm {
  if (change.is === "unsubscribe") return { ...alarm, limit: undefined };
  const { limit = alarm.limit, enabled = alarm.enabled } = change;
  return limit === alarm.limit && enabled === alarm.enabled ? alarm : rearmed({ ...alarm, limit, enabled });
}

/** For a subscription and an event that never change: the readings of each episode, in the device's true order. */
export function episodesOf({ device, initialLimit, event }: Subscriber): string[][] {
  const { fact = "level", limit = initialLimit, everyMatch, clearOver = limit } = event.rule;
  const episodes: string[][] = [];
  let inside = false;
  for (const { id, [fact]: value } of device.batches.flatMap(({ readings }) => readings)) {
    if (value === undefined) continue;
    const low = value <= limit;
    if (low && (everyMatch || !inside)) episodes.push([]);
    if (low) episodes.at(-1).push(id);
    inside = low || (inside && value <= clearOver);
  }
  return episodes;
}

/** One way that things may have gone so far. `done` names the running requests that have had their full effect. */
interface Possibility {
  alarm: Alarm;
  done: number[];
}

interface Running {
  id: number;
  /** Those that it may have judged by. */
  versions: number[];
}

/** Those that differ only in what they have heard are kept as one. Iteration visits what is added meanwhile. */
class Possibilities {
  private readonly byKey = new Map<string, Possibility>();

  constructor(first: Possibility[]) {
    for (const one of first) this.add(one);
  }

  add({ alarm, done }: Possibility) {
    const { limit, enabled, ringing, turnedAt, isOpen, version, alerts } = alarm;
    const key = `${limit} ${enabled} ${ringing?.fact} ${ringing?.value} ${turnedAt} ${isOpen} ${version} ${alerts} ${done}`;
    const known = this.byKey.get(key)?.alarm.heard;
    const heard = alarm.heard | (known ?? 0);
    if (heard === known) return;
    this.byKey.delete(key);
    this.byKey.set(key, { alarm: { ...alarm, heard }, done });
  }

  [Symbol.iterator] = () => this.byKey.values();
}

function* successors({ alarm, done }: Possibility, request: Request, running: Running, versions: Version[]) {
  const withThis = done.includes(running.id) ? done : [...done, running.id].sort();
  if ("change" in request) return yield { alarm: changed(alarm, request.change), done: withThis };
  let alarms = [alarm];
  for (const reading of request.readings) {
    const heard = alarms.flatMap((one) => running.versions.map((version) => hear(one, reading, versions, version)));
    const passedOver = alarms.filter((one) => one.heard & bitOf(reading));
    const doneNow = reading === request.readings.at(-1) ? withThis : done;
    const reached = [...new Possibilities([...heard, ...passedOver].map((one) => ({ alarm: one, done: doneNow })))];
    alarms = reached.map((one) => one.alarm);
    yield* reached;
  }
}

/** Each request for this subscriber, as it begins and ends. */
function* requestsFor(history: History, { id, device }: Subscriber, versions: Version[]) {
  const entries = history.filter(({ request }) => request?.device === device.name || request?.subscription === id);
  for (const [at, { is, request, acknowledged, at: from }] of entries.entries()) {
    if (is === "ended") {
      yield { request, acknowledged };
      continue;
    }
    const end = entries.findIndex((entry, place) => place > at && entry.request === request);
    const running: Running = {
      id: at,
      versions: versions.flatMap((version, number) => (overlaps(version, from, entries[end].at) ? number : [])),
    };
    yield { request, running };
  }
}

/**
 * Whether the model, given the same requests one at a time, can raise exactly these alerts. A request takes effect
 * only while it runs, perhaps more than once. One that was acknowledged has had its full effect; one that failed may
 * have had none, or stopped after any reading.
 */
export function explains(history: History, subscriber: Subscriber, versions: Version[], alerted: string[]): boolean {
  const readings = subscriber.device.batches
    .flatMap((batch) => batch.readings)
    .filter(({ id }) => alerted.includes(id));
  const alerts = readings.reduce((bits, reading) => bits | bitOf(reading), 0);
  const running = new Map<Request, Running>();
  const alarm: Alarm = {
    limit: subscriber.initialLimit,
    enabled: true,
    ringing: undefined,
    turnedAt: 0,
    isOpen: false,
    version: 0,
    heard: 0,
    alerts: 0,
  };
  let possible: Possibility[] = [{ alarm, done: [] }];
  for (const { request, running: begun, acknowledged } of requestsFor(history, subscriber, versions)) {
    if (begun) {
      running.set(request, begun);
      continue;
    }
    const reached = new Possibilities(possible);
    for (const one of reached) {
      for (const [other, run] of running) {
        for (const next of successors(one, other, run, versions)) {
          if ((next.alarm.alerts | alerts) === alerts) reached.add(next);
        }
      }
    }
    const { id } = running.get(request);
    running.delete(request);
    possible = [...reached]
      .filter(({ done }) => !acknowledged || done.includes(id))
      .map(({ alarm, done }) => ({ alarm, done: done.filter((other) => other !== id) }));
  }
  return readings.length === alerted.length && possible.some(({ alarm }) => alarm.alerts === alerts);
}
