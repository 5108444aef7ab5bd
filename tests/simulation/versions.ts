// What was in force when. A change takes effect at some moment between its first request and its acknowledgement.
import type { History, Request } from "./history";
import type { Rule, Subscriber } from "./scenario";

export interface Span {
  from: number;
  until: number;
}

/** A subscriber's event and source after some number of edits. An invocation may meet it within its span. */
export interface Version extends Span {
  rule: Rule;
  isOn: boolean;
  /** How many times the event or the source has been switched on. */
  switchOns: number;
}

/** The requests that changed this subscriber's subscription, event or source, each with the span in which it did. */
export function changesTo(history: History, { id, event }: Subscriber): Array<Span & Request> {
  const spans = new Map<Request, Span>();
  for (const { request, at } of history) {
    if (request?.subscription === id || request?.edit?.event === event.id || request?.edit?.source === event.via) {
      spans.set(request, { from: spans.get(request)?.from ?? at, until: at });
    }
  }
  return [...spans].map(([request, span]) => ({ ...request, ...span }));
}

export function versionsOf(history: History, subscriber: Subscriber): Version[] {
  const forever = Number.POSITIVE_INFINITY;
  const versions: Version[] = [{ rule: subscriber.event.rule, isOn: true, switchOns: 0, from: 0, until: forever }];
  for (const { edit, from, until } of changesTo(history, subscriber)) {
    if (!edit) continue;
    const last = versions.at(-1);
    const { rule = last.rule, enabled: isOn = last.isOn } = edit;
    versions.push({ rule, isOn, switchOns: last.switchOns + Number(edit.enabled === true), from, until: forever });
    last.until = until;
  }
  return versions;
}

export const overlaps = (span: Span, from: number, until: number) => span.from <= until && span.until >= from;

/** When the subscription may have been gone, or it, its event or its source switched off. */
export function mutedSpans(history: History, subscriber: Subscriber): Span[] {
  const spans: Span[] = [];
  for (const { change, from, until } of changesTo(history, subscriber)) {
    if (change?.is === "unsubscribe" || change?.enabled === false)
      spans.push({ from, until: Number.POSITIVE_INFINITY });
    if (change?.enabled) for (const span of spans) span.until = Math.min(span.until, until);
  }
  return [...spans, ...versionsOf(history, subscriber).filter(({ isOn }) => !isOn)];
}
