import { describe, expect, test } from "vitest";
import { ParameterValues } from "../../runtime/model/subscription";
import { commonEvent, watchEntry, watchPage } from "../support/factories";
import { at, editEvent, InMemory, under } from "../support/in-memory";

const KB = 1024;
const everyMatch = { conditions: under(10), disableAlertThreshold: true };

/** As DynamoDB counts an item of texts and numbers, at most. */
const itemBytes = (item) => Object.entries(item).reduce((sum, pair) => sum + Buffer.byteLength(pair.join("")) + 3, 0);
const itemsIn = (input) => (input.TransactItems ?? [{ Put: input }]).flatMap(({ Put }) => Put?.Item ?? []);
const bytesOf = (input) => itemsIn(input).reduce((sum, item) => sum + itemBytes(item), 0);

/** Writes the pages directly, which is far quicker than subscribing. */
async function crowd(event, subscribers) {
  const service = new InMemory();
  await service.addSource();
  await service.addEvent(event);
  const entries = Array.from({ length: subscribers }, (_, n) => watchEntry(`u${n}`, { eventId: "event" }));
  const pages = Array.from({ length: Math.ceil(subscribers / 32) }, (_, number) => ({
    ...watchPage(entries.slice(number * 32, number * 32 + 32)),
    number,
  }));
  pages[0].following = pages.slice(1).map((page) => page.entries.length);
  for (const page of pages) await service.store.commit([service.store.pages.put(page)]);
  return service;
}

describe("one 30 KB reading for many subscribers", () => {
  const event = { conditions: under(10), templates: { text: "{{=it.log}}" } };
  const large = commonEvent({ v: 5, log: "x".repeat(30 * KB) });

  test("has only a few MB of alerts on their way at once", { tags: "slow" }, async () => {
    const service = await crowd(event, 320);
    const flight = { bytes: 0, most: 0, alerts: 0 };
    service.intercept = async (method, input, proceed) => {
      if (method !== "transactWrite") return proceed();
      const bytes = bytesOf(input);
      flight.bytes += bytes;
      flight.most = Math.max(flight.most, flight.bytes);
      await new Promise(setImmediate);
      flight.bytes -= bytes;
      flight.alerts += input.TransactItems.length - 1;
      return {};
    };
    await service.process(large);
    // Together they are 19 MB.
    expect([flight.alerts, flight.most < 8192 * KB]).toEqual([320, true]);
  });

  test("goes on after a page whose write fails", async () => {
    const service = await crowd(event, 160);
    let failures = 3;
    service.intercept = async (method, _, proceed) => {
      if (method === "transactWrite" && failures-- > 0) throw new Error("Down.");
      return proceed();
    };
    await expect(service.process(large)).rejects.toThrow("Down.");
    expect(service.alerts).toHaveLength(64);
  });
});

test("a principal's pages are read 50 at a time, and only those that have entries", async () => {
  const service = await crowd({ conditions: under(10) }, 32 * 60);
  const [{ value, version }] = await service.store.pages.read([watchPage()]);
  await service.store.commit([service.store.pages.put({ ...value, following: [...value.following, 0] }, version)]);
  const reads = [];
  service.intercept = async (method, input, proceed) => {
    if (method === "batchGet") reads.push(input.RequestItems.config.Keys.length);
    return proceed();
  };
  await service.process(commonEvent({ v: 50 }));
  expect(reads).toEqual([1, 50, 9]);
});

describe("an every-match batch that outlasts an invocation", () => {
  const batchOf = (length, fields) => Array.from({ length }, (_, n) => commonEvent({ v: 5, n }, fields(n)));

  /** How many invocations it takes, when each has time for three writes. Lambda's retries keep the request's id. */
  async function attemptsAt(service, batch, between = async () => {}) {
    for (let attempt = 1; attempt <= 20; attempt++) {
      service.now += 60_000;
      service.calls.length = 0;
      const outOfTime = () => service.calls.filter((call) => /put|write/i.test(call)).length >= 3;
      const answer = await service.process(batch, { outOfTime, requestId: "retried" }).catch(({ message }) => message);
      if (answer !== "The function is near its time limit.") return attempt;
      await between();
    }
  }

  test.each([
    ["ids", (id) => ({ id })],
    ["times", (n) => ({ time: at("-1h") + n })],
    ["neither", () => ({})],
  ])("with %s goes on where it stopped", async (_, fields) => {
    const service = await crowd(everyMatch, 3);
    // 900 alerts fill ten transactions.
    expect([await attemptsAt(service, batchOf(300, fields)), service.alerts.length]).toEqual([4, 900]);
  });

  test("does so while other matches come in between", async () => {
    const service = await crowd(everyMatch, 1);
    const others = () => service.process(batchOf(20, () => ({})).map((event) => ({ ...event, attributes: { v: 1 } })));
    const batch = batchOf(700, (id) => ({ id }));
    expect([await attemptsAt(service, batch, others), service.alerts.length]).toEqual([3, 740]);
  });

  test("finishes even if it comes again in another shape", { tags: "slow" }, async () => {
    const service = await crowd(everyMatch, 1);
    const batch = batchOf(600, (id) => ({ id }));
    await service.process(batch.slice(1, 500));
    expect(await attemptsAt(service, batch)).toBeLessThan(10);
    expect(service.alerts).toHaveLength(600);
  });
});

describe("a page of 32 entries with each field at its limit in Chinese characters", () => {
  const name = (n) => String.fromCharCode(0x4e00 + n).repeat(256);
  const text = (bytes) => "温".repeat(bytes / 3);
  const parameters = ParameterValues.parse({ 注: text(4086) });
  const notes = Object.fromEntries(Array.from({ length: 40 }, (_, n) => [`n${n}`, text(90)]));
  const printing = Object.keys(notes).map((key) => `{{=it.${key}}}`);

  test.each([
    ["what it keeps", notes, printing.join("")],
    ["its alerts", { a: text(32_000), b: text(32_000) }, "{{=it.a}}{{=it.b}}"],
  ])("fits DynamoDB's limits in every phase, with %s at the limit too", async (_, attributes, template) => {
    const service = new InMemory();
    const largest = { item: 0, transaction: 0 };
    service.intercept = async (_method, input, proceed) => {
      largest.item = Math.max(largest.item, ...itemsIn(input).map(itemBytes));
      largest.transaction = Math.max(largest.transaction, bytesOf(input));
      return proceed();
    };
    const place = { eventSourceId: name(0), principal: name(1), principalValue: name(2) };
    await service.addSource({ id: place.eventSourceId, principal: place.principal });
    const fields = { conditions: under(10), for: "1m", repeatEvery: "1h", templates: { text: template } };
    const event = await service.addEvent({ eventId: name(3), name: name(4), ...fields }, place.eventSourceId);
    for (let n = 0; n < 32; n++) {
      const own = { userId: name(100 + n), principalValue: place.principalValue, ruleParameterValues: parameters };
      await service.subscribe(event, name(200 + n), own);
    }
    const send = (v, n) => () =>
      service.process(commonEvent({ v, ...attributes }, { ...place, id: name(300 + n), time: service.now }));
    const edit = (value) => () => editEvent({ conditions: under(value) }, event.eventId)(service);
    // After the edit that leaves v=5 outside, an entry holds an episode without its all-clear, and a new hold.
    const timeline = { "0s": send(5, 0), "9s": send(5, 1), "2h": edit(3), "3h": send(2, 2), "3h9s": send(2, 3) };
    await service.play({ ...timeline, "3h20s": edit(4), "3h2m": send(50, 4) });

    const kinds = ["fired", "reminder", "fired", "resolved"].flatMap((kind) => Array(32).fill(kind));
    expect([service.pages().length, service.alerts.map(({ kind }) => kind)]).toEqual([1, kinds]);
    expect(largest.item).toBeLessThanOrEqual(400 * KB);
    expect(largest.transaction).toBeLessThanOrEqual(4096 * KB);
  });
});
