// One subscription with digests to a group, whose things fire and clear in bursts, and may then all leave.

import { withDigestOutcomes } from "../../runtime/delivery/digests/outcomes";
import { register } from "../../runtime/management/fleets/principals";
import { subscribe } from "../../runtime/management/subscriptions";
import { DefinitionCache } from "../../runtime/processing/definition-cache";
import { processPayload } from "../../runtime/processing/process";
import { commonEvent, eventDefinition, httpSource } from "../support/factories";
import { managementOf } from "./admin";
import { Dispatch } from "./dispatch";
import { seeded } from "./random";
import { START, scenarioOf } from "./scenario";
import { sweepLateReleases } from "./sweepers";
import { type Run, World } from "./world";

interface Plan {
  things: string[];
  addresses: Array<{ to: string; failures: number; throttles: number }>;
  waitMs: number;
  everyMs: number;
  everyMatch: boolean;
  /** When all things had left the group, if they do. */
  leftAt?: number;
}

/** A message is its count, and the ids that it lists. So the checks go by what arrived, and not by what is stored. */
const TEMPLATES = {
  text: "1 {{=it.alertId}}",
  "text.digest":
    "{{=it.count + it.resolvedCount}}{{~it.alerts :a}} {{=a.alertId}}{{~}}{{~it.resolved :a}} {{=a.alertId}}{{~}}",
};

async function setUp(run: Run, { things, addresses, waitMs, everyMs, everyMatch }: Plan) {
  const management = managementOf(run);
  const { store } = management;
  const event = eventDefinition({
    ...{ templates: TEMPLATES, supportedTargets: { mqtt: "text" } },
    ...(everyMatch ? { disableAlertThreshold: true } : { resolvedTargets: { mqtt: "text" } }),
  });
  await store.commit([...store.definitions.putSource(httpSource()), ...store.definitions.putEvent(event)]);
  await subscribe(management, event, {
    ...{ id: "s", userId: "ana", group: "shop", enabled: true, ruleParameterValues: { min: 50 } },
    targets: addresses.map(({ to }) => ({ type: "mqtt", topic: to })),
    digest: { wait: `${waitMs / 1000}s`, every: `${everyMs / 1000}s` },
  });
  for (const principalValue of things) {
    await register(management, { sourceId: "feeders", principalValue }, { groups: ["shop"] });
  }
}

/** `stored` are all alerts in the order raised, as the history shows them. */
function* check({ history }: World, plan: Plan, to: string, stored) {
  const alerts = stored.map(({ alert, deliveries }) => ({
    ...alert,
    record: [...deliveries.values()].find((record) => record.to === to),
  }));
  const arrived = history.filter(({ send }) => send?.to === to).map(({ send, at }) => ({ ...send, at }));
  const toldOf = [];
  for (const [place, { alertId: messageId, text, at, invokedAt }] of arrived.entries()) {
    if (invokedAt > plan.leftAt) yield `sent after leaving: ${to} got ${messageId} at ${at}`;
    const before = arrived[place - 1];
    if (before?.alertId === messageId) {
      if (!before.doubt) yield `repeated delivery: ${to} got ${messageId} twice`;
      continue;
    }
    if (at - before?.at < plan.everyMs) yield `hasty digest: ${to} got messages at ${before.at} and ${at}`;
    const [count, ...listed] = text.split(" ");
    const carried = alerts.filter(({ alertId, record }) => (record?.digestId ?? alertId) === messageId);
    if (carried.length !== Number(count) || listed.some((id) => !carried.some(({ alertId }) => alertId === id))) {
      yield `miscounted digest: ${to} was told of ${count}, and the history has ${carried.length}`;
    }
    if (at + START < Math.min(...alerts.map(({ raisedAt }) => raisedAt)) + plan.waitMs) yield `hasty digest: at ${at}`;
    for (const alert of new Set([...carried, ...alerts.filter(({ alertId }) => listed.includes(alertId))])) {
      if (toldOf.includes(alert)) yield `repeated in digests: ${to} was told twice of ${alert.alertId}`;
      toldOf.push(alert);
    }
  }
  const haveLeft = plan.leftAt !== undefined;
  for (const alert of alerts) {
    const { status } = alert.record ?? {};
    // A message whose answer was lost is dropped before its retry, though it has arrived.
    const isAccountedFor =
      (haveLeft && status === "suppressed") ||
      (toldOf.includes(alert) ? status === "sent" : status === "suppressed" && !plan.everyMatch);
    if (!isAccountedFor) yield `lost from digests: ${alert.alertId} to ${to} is ${status}`;
  }
  for (const thing of plan.everyMatch ? [] : plan.things) {
    const [raised, told] = [alerts, toldOf].map((all) => all.filter(({ principalValue }) => principalValue === thing));
    for (const [at, { kind, place }] of told.entries()) {
      if (told[at - 1]?.place > place) yield `out of order: ${to} about ${thing}`;
      if (kind === "resolved" && told[at - 1]?.kind !== "fired") yield `early all-clear: ${to} about ${thing}`;
    }
    const isTrue = raised.at(-1)?.kind === "fired" ? told.at(-1) === raised.at(-1) : told.at(-1)?.kind !== "fired";
    if (!isTrue && !haveLeft) yield `lost from digests: the last that ${to} heard of ${thing} is not true`;
  }
}

/** Runs one schedule. Like `simulate`, it replaces `Math.random` meanwhile. */
export async function simulateDigests(seed: number) {
  const random = seeded(seed);
  const world = new World(random);
  const { clock } = world;
  // With the longer unit, waits go through the sweeper.
  const unitMs = random.pick([1000, 1000, 200_000]);
  // Now and then a window takes more than one step to close.
  const size = random.chance(0.02) ? 55 : random.between(1, 5);
  const plan: Plan = {
    things: Array.from({ length: size }, (_, at) => `f-${at}`),
    addresses: (size > 5 ? ["a"] : ["a", "b"]).map((name) => ({
      to: `alerts/${name}`,
      failures: random.pick([0, 0, 2]),
      throttles: random.pick([0, 0, 2]),
    })),
    waitMs: unitMs,
    everyMs: 3 * unitMs,
    everyMatch: random.chance(0.25),
  };

  async function report(principalValue: string, food: number) {
    const fields = {
      principalValue,
      id: `${principalValue}-${clock.now()}`,
      time: new Date(clock.now()).toISOString(),
    };
    const judge = ({ context }) =>
      processPayload({ ...context, cache: new DefinitionCache(context.store, clock) }, commonEvent({ food }, fields));
    while (!(await world.invoke(judge)));
  }

  async function play() {
    for (let bursts = size > 5 ? 2 : random.between(1, 6), at = 0; at < bursts; at++) {
      const some = plan.things.filter(() => size > 5 || random.chance(0.8));
      await Promise.all(some.map((thing) => report(thing, at % 2 === 0 ? 10 : 90)));
      await clock.sleep(unitMs * random.pick([0.1, 0.9, 1, 1.1, 1.5, 3, 4.1, 8]));
    }
    if (!random.chance(0.2)) return;
    for (const principalValue of plan.things) {
      const leave = (run) => register(managementOf(run), { sourceId: "feeders", principalValue }, { groups: [] });
      while (!(await world.invoke(leave)));
    }
    plan.leftAt = clock.now() - START;
  }

  const realRandom = Math.random;
  Math.random = random.next;
  let stored = [];
  try {
    await world.invoke((run) => setUp(run, plan));
    world.faults = scenarioOf(random).faults;
    const subscribers = [{ id: "s", addresses: plan.addresses }];
    sweepLateReleases(world, new Dispatch(world, { subscribers, shards: random.between(1, 3) }));
    play();
    if (!(await clock.runUntilIdle(START + 86_400_000))) {
      world.note({ is: "broken", reason: "Work is still going on." });
    }
    world.faults = undefined;
    await world.invoke(async ({ context: { store } }) => {
      const ids = world.history.filter(({ is }) => is === "alert").map(({ alertId }) => alertId);
      const all = await store.alerts.byId(ids);
      stored = await withDigestOutcomes(
        store,
        all.filter(({ alert }) => !alert.digest),
      );
    });
  } finally {
    Math.random = realRandom;
  }
  const broken = world.history.filter(({ is }) => is === "broken").map(({ reason }) => `broken: ${reason}`);
  return {
    tally: { digestSchedule: 1, digest: (world.tally.alert ?? 0) - stored.length },
    violations: [...broken, ...plan.addresses.flatMap(({ to }) => [...check(world, plan, to, stored)])],
  };
}
