import type { History } from "./history";
import type { Address, Scenario } from "./scenario";
import { mutedSpans } from "./versions";

/** How many alerts have reached a user's address of this type, over all their subscriptions. */
function arrivals(history: History, to: string) {
  return new Set(history.filter(({ send }) => send?.to === to).map(({ send }) => send.alertId)).size;
}

/** A message that was charged and then dropped, by a switch or after quiet hours, uses up the cap without arriving. */
export function mayBeCapped(scenario: Scenario, history: History, user: string, { type, to }: Address) {
  const cap = scenario.caps?.[type];
  if (cap === undefined) return false;
  const wasMuted = scenario.subscribers.some((one) => one.user === user && mutedSpans(history, one).length > 0);
  return arrivals(history, to) >= cap || wasMuted || scenario.quietHours !== undefined;
}

/** Each text is one segment, and a user has one address of each type. */
export function* checkCaps({ caps, subscribers }: Scenario, history: History) {
  const addresses = new Map(subscribers.flatMap((one) => one.addresses.map(({ to, type }) => [to, type])));
  for (const [to, type] of addresses) {
    const count = arrivals(history, to);
    if (count > (caps?.[type] ?? count)) yield `over the cap: ${to} got ${count} alerts`;
  }
}
