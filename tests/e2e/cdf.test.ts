import { CreatePlatformApplicationCommand, SNSClient } from "@aws-sdk/client-sns";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { type LocalCloud, startLocalCloud } from "../../local";
import { api, cloud, createTable, eventually, unique } from "../support/cloud";
import { helpersFor } from "../support/helpers";
import { newAddress, newPhoneNumber, newTopic, scenarioOn } from "../support/scenario";

const mediaType = (version: number) => `application/vnd.aws-cdf-v${version}.0+json`;
const UUID_V1 = /^[\da-f]{8}-[\da-f]{4}-1[\da-f]{3}-[\da-f]{4}-[\da-f]{12}$/;
const encode = encodeURIComponent;
const { textsUntil, sentTo } = scenarioOn(cloud);

/** Calls as CDF's client does, with both headers on every request. */
function clientOf(version: number, send = api) {
  const call = (method: string, path: string, body?: unknown) =>
    send(method, path, body, { accept: mediaType(version), "content-type": mediaType(version) });

  async function write(method: string, path: string, body?: unknown) {
    const answer = await call(method, path, body);
    expect([answer.status, answer.body]).toEqual([204, undefined]);
    return answer.headers.location;
  }

  return {
    call,
    write,
    create: async (path: string, body: unknown) => (await write("POST", path, body)).split("/")[2],
    async read(path: string) {
      const { status, headers, body } = await call("GET", path);
      expect([status, headers["content-type"]]).toEqual([200, `${mediaType(version)}; charset=utf-8`]);
      return body;
    },
    async refused(status: number, method: string, path: string, body?: unknown) {
      const answer = await call(method, path, body);
      expect([answer.status, answer.body]).toEqual([status, { error: expect.any(String) }]);
      return answer.body.error;
    },
  };
}

const v1 = clientOf(1);
const v2 = clientOf(2);
const { call, write, create, read, refused } = v2;

const httpSource = {
  name: "Kilns",
  sourceType: "ApiGateway",
  principal: "kiln",
  apigateway: { attributes: { a: "b" } },
};
const iotSource = (mqttTopic: string) => ({
  name: "Kiln feed",
  sourceType: "IoTCore",
  principal: "kiln",
  iotCore: { mqttTopic, attributes: { heat: "probe.c" } },
});
const tooHot = {
  name: "Too hot",
  conditions: { all: [{ fact: "heat", operator: "greaterThan", value: "$max" }] },
  templates: { text: "{{=it.principalValue}} at {{=it.heat}}" },
  supportedTargets: { email: "text", sms: "text", mqtt: "text", dynamodb: "text", push_gcm: "text" },
};
const subscription = (fields = {}) => ({
  user: { id: unique("user") },
  principalValue: "k-1",
  ruleParameterValues: { max: "900" },
  ...fields,
});

async function setUp(source: object = httpSource, event = {}, client = v2) {
  const sourceId = await client.create("/eventsources", source);
  const eventId = await client.create(`/eventsources/${sourceId}/events`, { ...tooHot, ...event });
  const subscribe = (fields = {}) => client.create(`/events/${eventId}/subscriptions`, subscription(fields));
  const report = (attributes: object, more = {}) =>
    write("POST", "/messages/apigw", {
      eventSourceId: sourceId,
      principal: "kiln",
      principalValue: "k-1",
      attributes,
      ...more,
    });
  return { sourceId, eventId, subscribe, report };
}

async function tableSource() {
  const { name: tableName, arn } = await createTable(unique("kilns"), "kiln");
  return { id: arn, name: "Kiln rows", sourceType: "DynamoDB", principal: "kiln", dynamoDb: { tableName } };
}

describe("sources", () => {
  test("one is created, listed, overwritten and deleted with all that it holds", async () => {
    const { sourceId: id, eventId, subscribe } = await setUp({ ...httpSource, colour: "red", enabled: null });
    const subscriptionId = await subscribe();
    expect(id).toMatch(UUID_V1);
    const { apigateway: _, ...stored } = httpSource;
    expect(await read(`/EventSources/${id}/`)).toEqual({ ...stored, id, enabled: true });

    expect(await create("/eventsources", { ...httpSource, id, name: "Ovens" })).toBe(id);
    expect(await v1.read("/eventsources")).toEqual({ results: expect.arrayContaining([{ id, name: "Ovens" }]) });

    await write("DELETE", `/eventsources/${id}`);
    for (const path of [`/eventsources/${id}`, `/events/${eventId}`, `/subscriptions/${subscriptionId}`]) {
      expect((await call("GET", path)).status).toBe(404);
    }
  });

  test("the id that the client reads from a table's location is whole, and works in a path", async () => {
    const source = await tableSource();
    const id = await create("/eventsources", source);
    expect(id).toBe(source.id?.replace("/", "%2F"));
    for (const form of [id, encode(String(source.id))]) {
      expect(await read(`/eventsources/${form}`)).toEqual({ ...source, enabled: true });
    }
    await write("DELETE", `/eventsources/${id}`);
  });

  test("an IoT source's id cannot be reused, and PATCH takes it whole", async () => {
    const source = { ...iotSource(`${unique("kilns")}/+`), id: unique("feed") };
    await create("/eventsources", source);
    await refused(409, "POST", "/eventsources", source);
    await write("PATCH", `/eventsources/${source.id}`, {
      ...source,
      name: "New",
      iotCore: { ...source.iotCore, qos: 1 },
    });
    expect(await read(`/eventsources/${source.id}`)).toEqual({ ...source, name: "New", enabled: true });
    await write("DELETE", `/eventsources/${source.id}`);
  });

  test.each([
    [400, "name", { ...httpSource, name: undefined }],
    [400, "sourceType", { ...httpSource, sourceType: undefined }],
    [400, "tableName", { ...httpSource, sourceType: "DynamoDB", dynamoDb: { tableName: "no-such-table" } }],
    [400, "JSON", "{"],
    [501, "sourceType", { ...httpSource, sourceType: "Pigeon" }],
  ])("a %i names %s", async (status, field, body) => {
    expect(await refused(status, "POST", "/eventsources", body)).toContain(field);
  });
});

describe("what does not exist", () => {
  test.each([
    ["GET", "/eventsources/none", 404, undefined],
    ["GET", "/events/none", 404, undefined],
    ["GET", "/events/none/subscriptions", 404, undefined],
    ["GET", "/eventsources/none/events", 200, { results: [] }],
    ["GET", "/users/none/subscriptions", 200, { results: [] }],
    ["DELETE", "/eventsources/none", 204, undefined],
    ["DELETE", "/events/none", 204, undefined],
    ["DELETE", "/users/none/subscriptions", 204, undefined],
  ])("%s %s is a %i", async (method, path, status, body) => {
    const answer = await call(method, path);
    expect([answer.status, answer.body]).toEqual([status, body]);
  });

  test.each([
    ["POST", "/eventsources/none/events", tooHot],
    ["POST", "/events/none/subscriptions", subscription()],
    ["GET", "/subscriptions/none", undefined],
    ["PATCH", "/subscriptions/none", { enabled: false }],
    ["DELETE", "/subscriptions/none", undefined],
    ["POST", "/subscriptions/none/targets/email", { address: "kim@example.org" }],
    ["DELETE", "/subscriptions/none/targets/email/kim@example.org", undefined],
  ])("%s %s is a 404 with an error", async (method, path, body) => {
    expect(await refused(404, method, path, body)).toContain("none");
  });
});

describe("events", () => {
  test("one comes back with what the server adds, and without strays", async () => {
    const leaf = (fact, value) => ({ fact, operator: "greaterThan", value });
    const conditions = { all: [leaf("heat", "$max"), { any: [leaf("smoke", "$ppm"), leaf("wall", "$max")] }] };
    const event = { ...tooHot, eventId: unique("hot"), conditions, supportedTargets: { fax: "text" } };
    const strays = {
      colour: "red",
      principal: "other",
      ruleParameters: ["x"],
      conditions: { ...conditions, priority: 1 },
    };
    const { sourceId, eventId } = await setUp(httpSource, { ...event, ...strays });
    expect(await read(`/events/${eventId}`)).toEqual({
      ...event,
      enabled: true,
      eventSourceId: sourceId,
      principal: "kiln",
      ruleParameters: ["max", "ppm", "max"],
      templateProperties: ["principalValue", "heat"],
    });
    await refused(409, "POST", `/eventsources/${sourceId}/events`, event);
  });

  test("PATCH replaces what it gives, ignores eventId and refuses eventSourceId", async () => {
    const { sourceId, eventId } = await setUp();
    const before = await read(`/events/${eventId}`);
    await write("PATCH", `/events/${eventId}`, { eventId: "other", name: "Hot", disableAlertThreshold: true });
    expect(await read(`/events/${eventId}`)).toEqual({ ...before, name: "Hot", disableAlertThreshold: true });
    await refused(400, "PATCH", `/events/${eventId}`, { eventSourceId: sourceId });
    await write("PATCH", "/events/none", { name: "Hot" });
  });

  test("a list is whole unless it is paged by count and fromEventId", async () => {
    const { sourceId } = await setUp();
    const path = `/eventsources/${sourceId}/events`;
    await create(path, tooHot);
    await create(path, tooHot);
    const all = await read(`${path}?stray=1`);
    expect(all).toEqual({ results: Array(3).fill(expect.objectContaining(tooHot)) });
    const offset = { eventSourceId: sourceId, eventId: all.results[2].eventId };
    expect(await read(`${path}?count=2`)).toEqual({
      results: all.results.slice(0, 2),
      pagination: { offset, count: 2 },
    });
    expect(await read(`${path}?count=2&fromEventId=${offset.eventId}`)).toEqual({ results: all.results.slice(2) });
    expect(await read(`${path}?count=3`)).toEqual(all);
    expect(await refused(400, "GET", `${path}?count=many`)).toContain("count");
  });
});

describe("subscriptions", () => {
  test("version 1 has an object for each target type, and version 2 an array", async () => {
    const { sourceId, eventId } = await setUp();
    const [email, mqtt] = [{ address: newAddress() }, { topic: newTopic() }];
    const draft = subscription({ ruleParameterValues: { max: 900, extra: ["kept"] } });
    const targets = { email: { ...email, pk: "stray" }, mqtt, dynamoDb: { tableName: "dropped" } };
    const id = await v1.create(`/events/${eventId}/subscriptions`, { ...draft, id: "mine", alerted: true, targets });
    expect(id).toMatch(UUID_V1);
    const shown = { ...email, subscriptionArn: expect.stringMatching(/^(arn:aws:sns:|Pending confirmation$)/) };
    const common = {
      ...draft,
      id,
      enabled: true,
      event: { id: eventId, name: tooHot.name, conditions: tooHot.conditions, disableAlertThreshold: false },
      eventSource: { id: sourceId, principal: "kiln" },
      sns: { topicArn: expect.stringMatching(/^arn:aws:sns:/) },
    };
    expect(await v2.read(`/subscriptions/${id}`)).toEqual({ ...common, targets: { email: [shown], mqtt: [mqtt] } });
    await write("POST", `/subscriptions/${id}/targets/mqtt`, { topic: `${mqtt.topic}/second` });
    const inVersion1 = { ...common, targets: { email: shown, mqtt } };
    expect(await v1.read(`/subscriptions/${id}`)).toEqual(inVersion1);
    expect(await v1.read(`/users/${draft.user.id}/subscriptions`)).toEqual({ results: [inVersion1] });
    await refused(409, "POST", `/events/${eventId}/subscriptions`, draft);
  });

  test("a missing field is named", async () => {
    const path = `/events/${(await setUp()).eventId}/subscriptions`;
    for (const field of ["user", "principalValue", "ruleParameterValues"]) {
      expect(await refused(400, "POST", path, subscription({ [field]: undefined }))).toContain(field);
    }
  });

  test("PATCH takes a whole subscription, and changes only enabled and the parameters", async () => {
    const path = `/subscriptions/${await (await setUp()).subscribe({ targets: { mqtt: [{ topic: newTopic() }] } })}`;
    const before = await read(path);
    const changes = { enabled: false, ruleParameterValues: { max: 1 } };
    await write("PATCH", path, { ...before, ...changes, id: "other", principalValue: "k-2", targets: {} });
    expect(await read(path)).toEqual({ ...before, ...changes });
    await refused(400, "PATCH", path, { ruleParameterValues: {} });
    await refused(400, "PATCH", "/subscriptions/none", { id: "none" });
  });

  test("an event lists summaries, from any of them, and is a 404 without one", async () => {
    const { eventId, subscribe } = await setUp();
    const path = `/events/${eventId}/subscriptions`;
    expect(await call("GET", path)).toMatchObject({ status: 404, body: undefined });
    const ids = [await subscribe(), await subscribe(), await subscribe()];
    const summaries = ids.map((id) => ({
      id,
      event: { id: eventId, name: tooHot.name },
      eventSource: {},
      targets: {},
    }));
    const { results, ...rest } = await read(path);
    expect([results.length, results, rest]).toEqual([3, expect.arrayContaining(summaries), {}]);
    expect(await read(`${path}?fromSubscriptionId=${results[1].id}`)).toEqual({ results: results.slice(1) });
  });

  test("a user's filter is exact, and half of one deletes nothing", async () => {
    const { subscribe } = await setUp();
    const user = { id: newAddress() };
    for (const principalValue of ["k-7", "k-70"]) await subscribe({ user, principalValue });
    const path = `/users/${user.id}/subscriptions`;
    const listed = async (query = "") => (await read(path + query)).results.map((s) => s.principalValue).sort();
    expect(await listed("?principal=kiln&principalValue=k-7")).toEqual(["k-7"]);
    expect(await listed("?principal=other&principalValue=k-7")).toEqual([]);
    for (const query of ["?principalValue=k-7", "?principal=kiln&principalValue=", "?principal=&principalValue="]) {
      await refused(400, "DELETE", path + query);
      expect(await listed(query)).toEqual(["k-7", "k-70"]);
    }
    await write("DELETE", `${path}?principal=kiln&principalValue=k-7`);
    expect(await listed()).toEqual(["k-70"]);
    await write("DELETE", `/user/${user.id}/subscriptions`);
    expect(await listed()).toEqual([]);
  });
});

describe("targets", () => {
  let path: string;
  beforeAll(async () => {
    path = `/subscriptions/${await (await setUp()).subscribe()}`;
  });

  const inbox = async () => ({
    tableName: (await createTable(unique("alerts"), "id")).name,
    attributeMapping: { "{{=it.uuid}}": "id" },
  });
  test.each([
    ["email", "address", async () => ({ address: `a+${newAddress()}` })],
    ["sms", "phoneNumber", async () => ({ phoneNumber: newPhoneNumber() })],
    ["sms", "phoneNumber", async () => ({ phoneNumber: newPhoneNumber().slice(1) })],
    ["mqtt", "topic", async () => ({ topic: newTopic() })],
    ["dynamodb", "tableName", inbox],
  ])("case %#: a target of the type %s goes by its %s, as it was given", async (type, field, make) => {
    const target = await make();
    const targets = `${path}/targets/${type}`;
    await write("POST", targets, target);
    const location = await write("POST", targets, { ...target, subscriptionId: "stray" });
    expect(location).toBe(`${targets}/${target[field].replace("/", "%2F")}`);
    const added = ["email", "sms"].includes(type) && { subscriptionArn: expect.any(String) };
    expect((await read(path)).targets).toEqual({ [type]: [{ ...target, ...added }] });
    await write("DELETE", `${targets}/${encode(target[field])}`);
    await refused(404, "DELETE", location);
  });

  test("mistakes are refused", async () => {
    expect(await refused(400, "POST", `${path}/targets/fax`, { number: "1" })).toContain("type");
    expect(await refused(400, "POST", `${path}/targets/email`, {})).toContain("address");
    const push = { platformApplicationArn: "arn", token: "t" };
    expect(await refused(400, "POST", `${path}/targets/push_adm`, push)).toContain("supportedTargets");
    await refused(404, "DELETE", `${path}/targets/fax/1`);
    await v1.refused(415, "POST", `${path}/targets/email`, { address: newAddress() });
    await v1.refused(415, "DELETE", `${path}/targets/email/kim@example.org`);
  });
});

describe("messages", () => {
  test("one is judged before the answer, and CDF's forms of template are filled", async () => {
    const text =
      "{{=it.__principalValue}} {{=it['lid.state']}} {{=it.nick || it.kiln}} {{=it.lit && it.heat}} {{=it.eventName}}";
    const { subscribe, report } = await setUp(httpSource, { templates: { text } });
    const phoneNumber = newPhoneNumber();
    const id = await subscribe({ targets: { sms: [{ phoneNumber: phoneNumber.slice(1) }] } });
    await report({ heat: 1000, "lid.state": "open", kiln: "big", lit: true }, { stray: 1, sourceChangeType: null });
    expect((await read(`/subscriptions/${id}`)).alerted).toBe(true);
    const expected = "k-1 open big 1000 Too hot";
    expect(await textsUntil(phoneNumber, expected)).toEqual([expected]);
    await report({ heat: 20 });
    expect(await read(`/subscriptions/${id}`)).not.toHaveProperty("alerted");
  });

  test("one needs its three names, and an unknown source is no error", async () => {
    const message = { eventSourceId: "none", principal: "kiln", principalValue: "k-1" };
    await write("POST", "/messages/apigw", message);
    for (const field of Object.keys(message)) {
      expect(await refused(400, "POST", "/messages/apigw", { ...message, [field]: "" })).toContain(field);
    }
  });

  test("/messages/iotcore and /messages/apigw both reach an IoT source", async () => {
    const [feed, topic] = [unique("kilns"), newTopic()];
    const { sourceId, subscribe } = await setUp(iotSource(`${feed}/+`));
    await subscribe({ targets: { mqtt: [{ topic }] } });
    const message = { eventSourceId: sourceId, principal: "kiln", principalValue: "k-1" };
    await write("POST", "/messages/iotcore", {
      topic: `${feed}/k-1`,
      payload: '{ "kiln": "k-1", "probe": { "c": 950 } }',
    });
    await eventually(async () => expect(await sentTo(topic)).toMatchObject([{ body: "k-1 at 950" }]));
    for (const heat of [20, 960]) await write("POST", "/messages/apigw", { ...message, attributes: { heat } });
    await eventually(async () => expect((await sentTo(topic)).at(-1).body).toBe("k-1 at 960"));
    await write("DELETE", `/eventsources/${sourceId}`);
  });

  test("/messages/invoke judges stream records that were written by hand", async () => {
    const source = await tableSource();
    const { sourceId, subscribe } = await setUp(source);
    const topic = newTopic();
    await subscribe({ targets: { mqtt: [{ topic }] } });
    const Records = ["950", "20", "960"].map((N) => ({
      eventName: "MODIFY",
      eventSourceARN: `${source.id}/stream/2026`,
      dynamodb: { Keys: { kiln: { S: "k-1" } }, NewImage: { heat: { N } } },
    }));
    await write("POST", "/messages/invoke", { Records });
    await eventually(async () =>
      expect((await sentTo(topic)).map(({ body }) => body).sort()).toEqual(["k-1 at 950", "k-1 at 960"]),
    );
    await write("DELETE", `/eventsources/${sourceId}`);
  });
});

describe("a stack with push, and without the debug routes", () => {
  const platformApplicationArn = `arn:aws:sns:${cloud.outputs.region}:000000000000:app/GCM/kilns`;
  let own: LocalCloud;
  let client: typeof v2;
  beforeAll(async () => {
    const config = {
      debugRoutes: false,
      users: undefined,
      targets: { platformApplications: [platformApplicationArn] },
    };
    own = await startLocalCloud({ config, schedules: false });
    client = clientOf(2, helpersFor(own).api);
  });
  afterAll(() => own?.stop());

  test.each([
    ["/messages/iotcore", { topic: "kilns/k-1", payload: {} }],
    ["/messages/invoke", { Records: [] }],
    ["/messages/invoke", {}],
  ])("%s is a 404 for %j", async (path, body) => {
    expect(await client.refused(404, "POST", path, body)).toContain("debugRoutes");
  });

  test("a push target goes by its endpoint's ARN", async () => {
    await new SNSClient(own.clientConfig).send(
      new CreatePlatformApplicationCommand({
        Name: "kilns",
        Platform: "GCM",
        Attributes: { PlatformCredential: "test" },
      }),
    );
    const target = { platformApplicationArn, token: "token-1" };
    const { subscribe } = await setUp(httpSource, {}, client);
    const path = `/subscriptions/${await subscribe({ targets: { push_gcm: [target] } })}`;
    const { push_gcm: shown } = (await client.read(path)).targets;
    const subscriptionArn = expect.stringMatching(/^arn:aws:sns:/);
    expect(shown).toEqual([
      { ...target, subscriptionArn, platformEndpointArn: expect.stringMatching(/^arn:aws:sns:/) },
    ]);
    await client.write("DELETE", `${path}/targets/push_gcm/${encode(shown[0].platformEndpointArn)}`);
    expect((await client.read(path)).targets).toEqual({});
  });
});
