// What a reading or a timer does in each phase. docs/architecture.md draws it.

import {
  type Alarm,
  type Episode,
  type Firing,
  type KeptReading,
  newestKept,
  type Ok,
  type Pending,
  timesOf,
} from "../../model/alarm";
import type { Alert } from "../../model/alert";
import type { JsonObject } from "../../model/json";
import { comparePositions, type Reading } from "../../model/reading";
import type { Truth } from "../conditions";
import { isCoveredBy, keep } from "./kept";
import { isLate } from "./novelty";
import { clears, type Rule } from "./rule";
import type { Timer } from "./timer";

/** Something to tell the subscriber. */
export interface Occurrence {
  kind: Alert["kind"];
  time: number;
  attributes: JsonObject;
  /** The same whenever this occurrence is worked out again, so that it makes one alert. */
  cause: string;
  /** For a reminder or an all-clear: its episode. */
  of?: Episode;
}

export interface Step {
  /** The very object that was passed in, if nothing changed. */
  alarm: Alarm;
  occurrences: Occurrence[];
}

/** A reading with the rule that judges it, whether it meets that rule's conditions, and the clock. */
export interface Judged {
  reading: Reading;
  met: Truth;
  rule: Rule;
  now: number;
}

export const stay = (alarm: Alarm): Step => ({ alarm, occurrences: [] });

const isNewer = ({ position }: Reading, kept: KeptReading | undefined): boolean =>
  !kept || comparePositions(position, kept.position) > 0;

function fire(
  from: Pick<Firing, "changedBy" | "trigger" | "latest">,
  news: Pick<Occurrence, "time" | "attributes" | "cause">,
  { event }: Rule,
): Step {
  const episode = { cause: news.cause, firedAt: news.time };
  return {
    // An event that alerts on every match has no episodes, and is armed again at once.
    alarm: event.disableAlertThreshold
      ? { phase: "ok", changedBy: from.changedBy }
      : { phase: "firing", ...from, episode },
    occurrences: [{ kind: "fired", ...news }],
  };
}

function resolve(episode: Episode, { reading, rule, now }: Judged): Step {
  const { compiled, resolvedTargets = {} } = rule.event;
  const alarm: Ok = {
    phase: "ok",
    changedBy: timesOf(reading),
    latest: compiled.absentMs ? keep(reading, rule, now) : undefined,
  };
  if (Object.keys(resolvedTargets).length === 0 || episode.isOffTopic) return stay(alarm);
  // The clock may have fired or reminded while this reading was on its way. An all-clear is never dated before that.
  const time = Math.max(reading.position.time, episode.remindedAt ?? episode.firedAt);
  return {
    alarm,
    occurrences: [{ kind: "resolved", time, attributes: reading.attributes, cause: episode.cause, of: episode }],
  };
}

/** Keeps the reading for a running timer, as seldom as `slackMs` allows, since each one that is kept is a write. */
function note(alarm: Alarm, { reading, rule, now }: Judged, slackMs: number): Step {
  const kept = newestKept(alarm);
  if (!isNewer(reading, kept) || (kept && isCoveredBy(kept, reading, slackMs, now))) return stay(alarm);
  return stay({ ...alarm, latest: keep(reading, rule, now) });
}

function whileOk(alarm: Ok, judged: Judged): Step {
  const { reading, met, rule, now } = judged;
  const { forMs, absentMs } = rule.event.compiled;
  const { unresolved, latest } = alarm;
  if (met === true) {
    const [changedBy, trigger] = [timesOf(reading), keep(reading, rule, now)];
    if (forMs) return stay({ phase: "pending", changedBy, trigger, unresolved });
    const { position, attributes, messageId: cause } = reading;
    return fire({ changedBy, trigger }, { time: position.time, attributes, cause }, rule);
  }
  if (unresolved && clears(rule, reading.attributes, met)) return resolve(unresolved, judged);
  return absentMs ? note(alarm, judged, Math.min(absentMs * rule.slack, latest?.slackMs ?? absentMs)) : stay(alarm);
}

function whilePending(alarm: Pending, judged: Judged): Step {
  const { reading, met, rule } = judged;
  const { latest, unresolved } = alarm;
  if (met === true) return note(alarm, judged, 0);
  // This reading was overtaken by one that shows the conditions to hold again, so the hold starts over from there.
  if (latest && !isNewer(reading, latest)) {
    return stay({ phase: "pending", changedBy: timesOf(latest), trigger: latest, unresolved });
  }
  if (unresolved && clears(rule, reading.attributes, met)) return resolve(unresolved, judged);
  return stay({ phase: "ok", changedBy: timesOf(reading), unresolved });
}

function whileFiring(alarm: Firing, judged: Judged): Step {
  const { reading, met, rule } = judged;
  const { repeatMs } = rule.event.compiled;
  if (clears(rule, reading.attributes, met)) return resolve(alarm.episode, judged);
  return repeatMs && !alarm.episode.acknowledged ? note(alarm, judged, repeatMs * rule.slack) : stay(alarm);
}

export function onReading(alarm: Alarm, judged: Judged): Step {
  if (isLate(judged.reading, alarm) && !judged.rule.event.disableAlertThreshold) return stay(alarm);
  switch (alarm.phase) {
    case "ok":
      return whileOk(alarm, judged);
    case "pending":
      return whilePending(alarm, judged);
    case "firing":
      return whileFiring(alarm, judged);
  }
}

/** `confirming` is a reading that shows the timer to have run out, and meets the conditions itself. */
export function onTimer(alarm: Alarm, timer: Timer, rule: Rule, overdueMs: number, confirming?: Judged): Step {
  const kept = newestKept(alarm);
  const attributes = (confirming?.reading ?? kept)?.attributes ?? {};
  const { time } = timer;
  switch (alarm.phase) {
    case "ok": {
      const from = { changedBy: kept ? timesOf(kept) : alarm.changedBy, latest: kept };
      return fire(from, { time, attributes, cause: `silence/${timer.dueAt}` }, rule);
    }
    case "pending": {
      const { trigger } = alarm;
      const latest = confirming ? keep(confirming.reading, rule, confirming.now) : alarm.latest;
      const from = { changedBy: timesOf(latest ?? trigger), trigger, latest };
      return fire(from, { time, attributes, cause: `${trigger.messageId}/held` }, rule);
    }
    case "firing": {
      const { episode } = alarm;
      const { repeatMs = 1 } = rule.event.compiled;
      // Reminders that were missed make one.
      const remindedAt = time + Math.floor(overdueMs / repeatMs) * repeatMs;
      return {
        alarm: { ...alarm, episode: { ...episode, remindedAt } },
        occurrences: [
          { kind: "reminder", time: remindedAt, attributes, cause: `${episode.cause}/${remindedAt}`, of: episode },
        ],
      };
    }
  }
}
