import type { Alarm } from "../runtime/model/alarm";
import type { RaisedAlert } from "../runtime/model/alert";
import type { Reading } from "../runtime/model/reading";
import { liveRule, type Rule } from "../runtime/rules/alarm/rule";
import { step, type WasRaised } from "../runtime/rules/alarm/step";
import { timerOf } from "../runtime/rules/alarm/timer";
import { type Addressee, alertIdOf, composeAlert } from "../runtime/rules/alerts";

/** One subscription to one principal, with no cloud, and with exact timers. */
export class OfflineAlarm {
  private alarm: Alarm = { phase: "ok" };
  private readonly rule: Rule;

  /**
   * `start` is when the subscription was made, in epoch milliseconds. Where a message may come twice, `raised` stands in
   * for the table of alerts, by their ids.
   */
  constructor(
    private readonly to: Addressee,
    start: number,
    private readonly raised?: Set<string>,
  ) {
    this.rule = { ...liveRule(to.event, { activeSince: start }, to.parameters), slack: 0 };
  }

  get phase(): Alarm["phase"] {
    return this.alarm.phase;
  }

  /** Sets off each timer that is due before `time`. */
  advanceTo(time: number): RaisedAlert[] {
    const alerts: RaisedAlert[] = [];
    let timer = timerOf(this.alarm, this.rule);
    while (timer && timer.dueAt < time) {
      alerts.push(...this.stepAt(timer.dueAt));
      timer = timerOf(this.alarm, this.rule);
    }
    return alerts;
  }

  read(reading: Reading, arrival = reading.position.time): RaisedAlert[] {
    return this.advanceTo(arrival).concat(this.stepAt(arrival, reading));
  }

  private stepAt(now: number, reading?: Reading): RaisedAlert[] {
    const wasRaised: WasRaised = (occurrence) =>
      this.raised?.has(alertIdOf(this.to.subscriptionId, occurrence)) ?? false;
    const { alarm, occurrences } = step(this.alarm, reading, this.rule, now, wasRaised);
    this.alarm = alarm;
    const alerts = occurrences.map((occurrence) => composeAlert({ ...this.to, hasLinks: true }, occurrence, now).alert);
    for (const { alertId } of alerts) this.raised?.add(alertId);
    return alerts;
  }
}
