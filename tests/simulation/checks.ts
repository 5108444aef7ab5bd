import { checkCaps } from "./cap-checks";
import { checkDeliveries } from "./delivery-checks";
import type { History } from "./history";
import { episodesOf, explains } from "./model";
import { isBare, readsFrench, type Scenario, type Subscriber } from "./scenario";
import { checkTimers } from "./timer-checks";
import { versionsOf } from "./versions";

function* checkEpisodes(subscriber: Subscriber, alerted: string[]) {
  const episodes = episodesOf(subscriber);
  const inOrder = subscriber.device.via === "stream" || subscriber.event.rule.everyMatch;
  for (const episode of episodes) {
    const found = alerted.filter((reading) => episode.includes(reading));
    if (found.length > 1) yield `repeated alert: ${subscriber.id} has ${found} for one episode`;
    if (inOrder && !found.includes(episode[0])) yield `lost alert: ${subscriber.id} has none for ${episode[0]}`;
  }
  if (episodes.length > 0 && alerted.length === 0) yield `lost alert: ${subscriber.id} has none at all`;
  for (const reading of alerted) {
    if (!episodes.flat().includes(reading)) yield `false alert: ${subscriber.id} has one for ${reading}`;
  }
}

/** Each broken promise, as "kind: detail". */
export function* violationsIn(scenario: Scenario, history: History): Generator<string> {
  const { subscribers } = scenario;
  for (const entry of history) if (entry.is === "broken") yield `broken: ${entry.reason}`;
  yield* checkCaps(scenario, history);
  const alerts = history.filter((entry) => entry.is === "alert");
  for (const { subscription, user, device, eventName } of alerts) {
    if ((eventName === "Traduit") !== readsFrench(scenario, user)) yield `wrong language: ${user} got "${eventName}"`;
    const owner = subscribers.find(({ id }) => id === subscription);
    if (owner?.user !== user || owner.device.name !== device) yield `wrong user: ${user} has an alert about ${device}`;
  }
  for (const subscriber of subscribers) {
    const own = alerts.filter(({ subscription }) => subscription === subscriber.id);
    const alerted = own.filter(({ kind }) => kind === "fired").map(({ reading }) => reading);
    const versions = versionsOf(history, subscriber);
    if (subscriber.event.rule.allClear) yield* checkTimers(history, subscriber, versions, own);
    if (versions.every(({ rule }) => isBare(rule))) {
      if (subscriber.changes.length === 0 && versions.length === 1) yield* checkEpisodes(subscriber, alerted);
      if (!explains(history, subscriber, versions, alerted)) yield `no serial order: ${subscriber.id} has [${alerted}]`;
    }
    yield* checkDeliveries(scenario, history, subscriber, own);
  }
}
