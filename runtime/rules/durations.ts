// An event's durations: each is the same for all, or a parameter that each subscription fills in.
import { durationMs, LONGEST_DURATION_MS } from "../model/duration";
import type { CompiledEvent, Durations, EventDraft } from "../model/event";
import { type JsonObject, own } from "../model/json";
import { oncePerRecentText } from "../model/memo";
import { parameterName } from "../model/references";

const FIELDS = [
  { field: "for", duration: "forMs" },
  { field: "clearFor", duration: "clearMs" },
  { field: "absentFor", duration: "absentMs" },
  { field: "repeatEvery", duration: "repeatMs" },
] as const;

type Timed = Pick<EventDraft, (typeof FIELDS)[number]["field"]>;

export const hasTimers = (event: Timed): boolean => FIELDS.some(({ field }) => event[field]);

export function durationParametersOf(event: Timed): Array<(typeof FIELDS)[number] & { name: string }> {
  return FIELDS.flatMap((one) => {
    const name = parameterName(event[one.field]);
    return name === undefined ? [] : { ...one, name };
  });
}

export function compileDurations(event: Timed): Pick<CompiledEvent, keyof Durations | "durationParameters"> {
  const literals: Durations = {};
  for (const { field, duration } of FIELDS) {
    const text = event[field];
    if (text && parameterName(text) === undefined) literals[duration] = durationMs(text);
  }
  const parameters = durationParametersOf(event);
  if (parameters.length === 0) return literals;
  return { ...literals, durationParameters: parameters.map(({ duration, name }) => [duration, name]) };
}

const MOST_REMEMBERED = 200;
/** `durationMs` for a text that is asked about at each reading. */
export const recentDurationMs = oncePerRecentText(MOST_REMEMBERED, durationMs);

/** One subscriber's durations. */
export function durationsOf(compiled: CompiledEvent, parameters: JsonObject): Durations {
  if (!compiled.durationParameters) return compiled;
  const { forMs, clearMs, absentMs, repeatMs } = compiled;
  const durations = { forMs, clearMs, absentMs, repeatMs };
  for (const [duration, name] of compiled.durationParameters) {
    const text = own(parameters, name);
    // A subscription that raced with an edit of its event may lack the value. Its timer must not go off early.
    durations[duration] = (typeof text === "string" && recentDurationMs(text)) || LONGEST_DURATION_MS;
  }
  return durations;
}

/** A duration as it was written: by the event's author or, for a parameter, by the subscriber. */
export function durationText(duration: string | undefined, parameters: JsonObject): string {
  const name = parameterName(duration);
  return String(name === undefined ? duration : (own(parameters, name) ?? duration)).trim();
}
