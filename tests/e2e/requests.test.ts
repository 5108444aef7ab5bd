import { beforeAll, describe, expect, test } from "vitest";
import { ENTRIES_PER_PAGE } from "../../runtime/model/watch";
import { api, cloud, unique } from "../support/cloud";
import { directStore } from "../support/direct-store";
import { lowBattery, scenarioOn } from "../support/scenario";

const { createSource, subscribe, report, alertsOf } = scenarioOn(cloud);
const KB = 1024;

let source: Awaited<ReturnType<typeof createSource>>;
let subscriptions: string;

beforeAll(async () => {
  source = await createSource();
  subscriptions = `/events/${source.eventId}/subscriptions`;
});

const draft = (fields = {}) => ({
  user: { id: unique("zoë") },
  principalValue: "bowl-7",
  ruleParameterValues: { min: 20 },
  ...fields,
});

describe("requests as people send them", () => {
  const utf16 = (text: string) => Buffer.from(`\ufeff${text}`, "utf16le");

  test.each([
    ["a byte-order mark", "application/json", (text) => Buffer.from(`\ufeff${text}`)],
    ["a charset", "application/json; charset=utf-8", Buffer.from],
    ["a quoted charset in capitals", 'Application/JSON;Charset="UTF-8"', Buffer.from],
    ["no content type", undefined, Buffer.from],
    ["the content type of curl -d", "application/x-www-form-urlencoded", Buffer.from],
    ["the content type of fetch", "text/plain;charset=UTF-8", Buffer.from],
    ["UTF-16, as PowerShell writes files", "application/octet-stream", utf16],
  ])("a body with %s is read", async (_, contentType, encode) => {
    const sent = draft();
    const response = await fetch(cloud.outputs.apiUrl + subscriptions, {
      method: "POST",
      headers: contentType ? { "content-type": contentType } : {},
      body: encode(JSON.stringify(sent)),
      signal: AbortSignal.timeout(60_000),
    });
    expect(await response.json()).toMatchObject(sent);
    expect(response.status).toBe(201);
  });

  test("a trailing slash means nothing", async () => {
    const { body, headers } = await api("POST", `${subscriptions}/`, draft());
    expect(await api("GET", `${headers.location}/`)).toMatchObject({ status: 200, body });
    expect((await api("GET", `${subscriptions}/?count=1`)).body.results).toHaveLength(1);
    expect((await api("DELETE", `${headers.location}/`)).status).toBe(204);
  });

  test("numbers and booleans may be text", async () => {
    const { userId } = await subscribe(source.eventId, "42", { ruleParameterValues: { min: "20" }, enabled: "True" });
    const second = Math.floor(Date.now() / 1000) - 10;
    await report(
      source.reading("42", { battery: "100" }, { time: String(second) }),
      source.reading("42", { battery: "9" }, { time: String(second + 1), principalValue: 42 }),
    );
    expect(await alertsOf(userId)).toMatchObject([{ time: new Date((second + 1) * 1000).toISOString() }]);
  });

  test("an address or number is the same however it is written", async () => {
    const address = `${unique("kim")}@example.org`;
    const numbers = [
      "+1 (206) 555-0142",
      " +1.206.555.0142 ",
      "tel:+1-206-555-0142",
      "\u202a+1 206\u2011555\u00a00142\u202c",
    ];
    const email = [{ address: ` ${address}\n` }, { address }];
    const sms = numbers.map((phoneNumber) => ({ phoneNumber }));
    const { body, headers } = await api("POST", subscriptions, draft({ targets: { email, sms } }));
    expect(body.targets).toMatchObject({ email: [{ address }], sms: [{ phoneNumber: "+12065550142" }] });
    const path = `${headers.location}/targets/sms/${encodeURIComponent("+1 (206) 555-0142")}`;
    expect((await api("DELETE", path)).status).toBe(204);
  });

  test.each([
    ["ruleParameterValues", { ruleParamaterValues: {} }],
    ["email", { targets: { emails: [] } }],
    ["phoneNumber", { targets: { sms: [{ phone_number: "+12065550142" }] } }],
  ])("a misspelling of %s is a 400 that suggests it", async (known, fields) => {
    const { status, body } = await api("POST", subscriptions, draft(fields));
    expect(status).toBe(400);
    expect(body.detail).toMatch(new RegExp(`Did you mean "?${known}`));
  });
});

describe("limits", () => {
  const leaf = { fact: "battery", operator: "lessThan", value: 1 };
  const nest = (levels: number, wrap: (inner: unknown) => unknown, core: unknown) =>
    Array.from({ length: levels }).reduce(wrap, core);
  /** An object of exactly this many bytes as JSON. */
  const padded = (bytes: number, fields = {}) => ({
    ...fields,
    pad: "x".repeat(bytes - JSON.stringify({ ...fields, pad: "" }).length),
  });
  const event = (fields) => api("POST", `/eventsources/${source.sourceId}/events`, { ...lowBattery, ...fields });
  const subscription = (fields) => api("POST", subscriptions, draft(fields));
  const message = (attributes) => api("POST", "/messages", source.reading("unwatched", attributes));
  const topics = (count: number) => Array.from({ length: count }, (_, n) => ({ topic: `alerts/limit-${n}` }));

  test.each([
    ["1 MB", 1024 * KB, (n) => api("POST", "/messages", "[]".padEnd(n))],
    ["1,000 events", 1000, (n) => api("POST", "/messages", Array(n).fill(source.reading("unwatched", {})))],
    ["512 KB", 512 * KB, (n) => message(padded(n))],
    ["32 levels", 32, (n) => message(nest(n, (inner) => ({ inner }), 1))],
    ["200 leaves", 200, (n) => event({ conditions: { all: Array(n).fill(leaf) } })],
    ["10 levels", 10, (n) => event({ conditions: nest(n, (inner) => ({ all: [inner] }), leaf) })],
    ["16 KB", 16 * KB, (n) => event({ templates: { text: "é".repeat(8 * KB) + "x".repeat(n - 16 * KB) } })],
    ["256 characters", 256, (n) => subscription({ principalValue: "给".repeat(n) })],
    ["256 characters", 256, (n) => subscription({ user: { id: unique("user").padEnd(n, "给") } })],
    ["limit of 20", 20, (n) => subscription({ targets: { mqtt: topics(n) } })],
    ["4 KB", 4 * KB, (n) => subscription({ ruleParameterValues: padded(n, { min: 1 }) })],
  ])("%s (%i) passes, and one more is refused by name", async (name, limit, send) => {
    const within = await send(limit);
    expect(within.status, JSON.stringify(within.body)).toBeLessThan(300);
    const beyond = await send(limit + 1);
    expect(beyond.status).toBe(name === "1 MB" ? 413 : 400);
    expect(beyond.body.detail).toContain(name);
  });

  test("150,000 bad targets are refused for their number", async () => {
    const { status, body } = await subscription({ targets: { email: Array(150_000).fill(1) } });
    expect([status, body.errors]).toEqual([
      400,
      [{ field: "targets", message: expect.stringContaining("limit of 20") }],
    ]);
  });

  test("a 21st target cannot be added later, but one of 20 can be given again", async () => {
    const { headers } = await subscription({ targets: { mqtt: topics(20) } });
    const add = (topic: string) => api("POST", `${headers.location}/targets/mqtt`, { topic });
    expect((await add("alerts/limit-20")).body.detail).toContain("limit of 20");
    expect((await add("alerts/limit-19")).status).toBe(201);
  });

  test("messages over 64 KB give way to the plain one", async () => {
    const { eventId, reading } = await createSource({
      event: { templates: { text: "{{=it.note}}{{=it.note}}{{=it.note}}" } },
    });
    const { userId } = await subscribe(eventId, "bowl-7");
    await report(reading("bowl-7", { battery: 1, note: "x".repeat(22 * KB) }));
    expect(await alertsOf(userId)).toMatchObject([{ messages: { text: "Low battery: bowl-7" } }]);
  });

  /** The counts stand at 9,999 without the subscriptions themselves. */
  async function expectOneMore(field: string, fields: () => object) {
    const last = await subscription(fields());
    expect(last.status).toBe(201);
    const refused = await subscription(fields());
    expect(refused.status).toBe(400);
    expect(refused.body.detail).toMatch(new RegExp(`^${field}: .*10,000`));
    await api("DELETE", String(last.headers.location));
    expect((await subscription(fields())).status).toBe(201);
  }

  test("a user has at most 10,000 subscriptions", async () => {
    const { store, setCount } = directStore(cloud);
    const user = { id: unique("user") };
    await store.commit([setCount(user.id, 9999)]);
    await expectOneMore("user.id", () => ({ user, principalValue: unique("bowl") }));
  });

  test("a principal has at most 10,000 subscriptions", async () => {
    const { store } = directStore(cloud);
    const principalValue = unique("bowl");
    const following = [...Array(Math.floor(9999 / ENTRIES_PER_PAGE)).fill(ENTRIES_PER_PAGE), 9999 % ENTRIES_PER_PAGE];
    const page = { sourceId: source.sourceId, principalValue, number: 0, entries: [], following };
    await store.commit([store.pages.put(page, undefined)]);
    await expectOneMore("principalValue", () => ({ principalValue }));
  });
});
