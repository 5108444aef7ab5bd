// One story, told in order: each test starts from what the one before it left.
import path from "node:path";
import { IoTDataPlaneClient, PublishCommand } from "@aws-sdk/client-iot-data-plane";
import { InvokeCommand, LambdaClient } from "@aws-sdk/client-lambda";
import { SendMessageCommand, SQSClient } from "@aws-sdk/client-sqs";
import { runtime } from "@pulumi/pulumi";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { AUDIENCE } from "../../local/issuer";
import type { CloudView } from "../../local/view";
import { helpersFor } from "../support/helpers";
import { lowBattery, newAddress, scenarioOn } from "../support/scenario";
import { changesIn, type Engine, nameOf, type Run, type Stack, startEngine } from "./engine";
import { inventory } from "./inventory";

const PROGRAM = "tests/engine/program";
const EVENT = "bowls-low";
const edited = { ...lowBattery, name: "Nearly empty", templates: { text: "{{=it.battery}}% left" } };

let engine: Engine;
let checkout: string;
let blue: Stack;
let green: Stack;
let cloud: CloudView;
let subscription: { id: string; to: string };
let emptyAccount: Awaited<ReturnType<typeof inventory>>;
let blueAlone: typeof emptyAccount;

const account = () => inventory(engine.clientConfig);
const get = (url: string, on = cloud) => helpersFor(on).api("GET", url);

/** The program's settings, with these changes to the integration and to the rest. */
const declaring = (changes = {}, rest = {}) => ({
  config: {
    users: { issuer: engine.issuerUrl, audience: [AUDIENCE] },
    bowls: { name: "bowls", events: { low: lowBattery }, ...changes },
    protect: false,
    queueSources: {},
    ...rest,
  },
});
const renamed = { name: "dishes", id: "bowls", events: { low: edited } };

/** Each edit also replaces a resource that holds nothing. */
const lastingChangesIn = (run: Run) => changesIn(run).filter((change) => !change.endsWith("-edit"));

function expectRefusal(run: Run, message: RegExp) {
  expect(run.succeeded, run.text).toBe(false);
  expect(run.text).toMatch(message);
}

async function publish(stack: string, thing: string, battery: number) {
  const message = { topic: `${stack}/${thing}/state`, payload: JSON.stringify({ battery }) };
  await new IoTDataPlaneClient(engine.clientConfig).send(new PublishCommand(message));
}

/** Unlike a publish, this returns once the reading is judged. */
async function judge(battery: number) {
  const reading = { eventSourceId: "bowls", principal: "thingName", principalValue: "bowl-7", attributes: { battery } };
  const request = { FunctionName: cloud.outputs.functions.processor, Payload: JSON.stringify(reading) };
  const { FunctionError, Payload } = await new LambdaClient(engine.clientConfig).send(new InvokeCommand(request));
  expect(FunctionError, Payload?.transformToString()).toBeUndefined();
}

/** The subscriber was told of a low battery earlier. So they hear of `level` only after a recovery, and of no other. */
async function expectSubscriberRemembered(level: number) {
  const { sentTo, textsUntil } = scenarioOn(cloud);
  const earlier = (await sentTo(subscription.to)).map(({ body }) => body);
  await judge(1);
  await judge(90);
  await publish("blue", "bowl-7", level);
  expect(await textsUntil(subscription.to, `${level}% left`)).toEqual([...earlier, `${level}% left`]);
}

beforeAll(async () => {
  engine = await startEngine();
  checkout = await engine.checkOut("first");
  blue = engine.stackAt(path.join(checkout, PROGRAM), "blue");
  green = engine.stackAt(path.join(checkout, PROGRAM), "green");
  await Promise.all([blue.init(), green.init()]);
  emptyAccount = await account();
});
afterAll(() => engine?.stop());

let hasFailed = false;
beforeEach(({ skip, onTestFailed }) => {
  skip(hasFailed, "an earlier step failed");
  onTestFailed(() => {
    hasFailed = true;
  });
});

let planned: string[];

test("preview of an empty stack works with unknown values, and makes nothing", async () => {
  const run = await blue.preview(declaring());
  planned = changesIn(run);
  expect(planned).toEqual(expect.arrayContaining(["create bowls-rule", "create rows-definition"]));
  const definition = run.steps.find((step) => nameOf(step) === "rows-definition");
  expect(definition?.new?.inputs).toMatchObject({ functionName: runtime.unknownValue, input: runtime.unknownValue });
  expect(await account()).toEqual(emptyAccount);
});

test("up makes exactly what preview planned, and a reading becomes an alert", async () => {
  expect(changesIn(await blue.up(declaring())).sort()).toEqual(planned.sort());
  cloud = await blue.view();
  const { subscribe, textsUntil } = scenarioOn(cloud);
  subscription = await subscribe(EVENT, "bowl-7");
  await publish("blue", "bowl-7", 19);
  expect(await textsUntil(subscription.to, "bowl-7: 19")).toEqual(["bowl-7: 19"]);
});

test("the inline canSubscribe decides who may watch a thing", async () => {
  const { api } = helpersFor({ ...cloud, outputs: { ...cloud.outputs, apiUrl: cloud.outputs.userApiUrl } });
  async function watchAs(sub: string) {
    const issued = await fetch(cloud.outputs.tokenUrl, { method: "POST", body: JSON.stringify({ sub }) });
    const headers = { authorization: `Bearer ${(await issued.json()).token}` };
    const draft = { principalValue: "bowl-1", ruleParameterValues: { min: 20 } };
    return (await api("POST", `/events/${EVENT}/subscriptions`, draft, headers)).status;
  }
  expect([await watchAs("ana"), await watchAs("ben")]).toEqual([201, 403]);
});

test("a second up, from another folder, changes nothing", async () => {
  const elsewhere = await engine.checkOut("some/other place", checkout);
  const run = await engine.stackAt(path.join(elsewhere, PROGRAM), "blue").up(declaring(), "--expect-no-changes");
  expect(changesIn(run)).toEqual([]);
  expect(run.steps.map(nameOf)).toContain("alerts-can-subscribe");
});

test("an edited event is updated in place, and keeps its subscriptions and their state", async () => {
  const run = await blue.up(declaring({ events: { low: edited } }));
  expect(lastingChangesIn(run).sort()).toEqual(["update bowls-definition", "update rows-definition"]);
  expect((await get(`/events/${EVENT}`)).body.name).toBe("Nearly empty");
  await expectSubscriberRemembered(18);
});

test("renaming the integration with an alias keeps them", async () => {
  const run = await blue.up(declaring({ name: "feeders", formerName: "bowls", events: { low: edited } }));
  expect(lastingChangesIn(run)).toEqual(["update bowls-definition"]);
  await expectSubscriberRemembered(17);
});

test("renaming it with its old id keeps them, even when its definition is replaced", async () => {
  const run = await blue.up(declaring(renamed), "--replace", "**::bowls-definition");
  expect(changesIn(run)).toEqual(
    expect.arrayContaining([
      "create dishes",
      "delete feeders",
      "create-replacement bowls-definition",
      "delete-replaced bowls-definition",
    ]),
  );
  await expectSubscriberRemembered(16);
});

test("a wrong definition fails at preview and names the field", async () => {
  const conditions = { all: [{ fact: "battery", operator: "lessThen", value: 20 }] };
  const run = await blue.preview(declaring({ ...renamed, events: { low: { ...edited, conditions } } }));
  expect(run.succeeded).toBe(false);
  expect(run.text).toMatch(/events\.low\.conditions\.all\W0\W+operator.*lessThan/);
});

test("removing an event that has subscriptions is refused", async () => {
  const run = await blue.up(declaring({ ...renamed, events: { other: edited } }));
  expect(run.succeeded).toBe(false);
  expect(run.text).toMatch(/bowls-low\W+ has subscriptions.*forceDestroy/);
  expect((await get("/events/bowls-other")).status).toBe(404);
  await expectSubscriberRemembered(15);
});

test("it is refused again after a refresh, since the state does not hold it as applied", async () => {
  const run = await blue.up(declaring({ ...renamed, events: { other: edited } }), "--refresh");
  expectRefusal(run, /bowls-low\W+ has subscriptions/);
});

test("removing a source that has subscriptions is refused while its rule still carries readings", async () => {
  expectRefusal(await blue.up(declaring({ ...renamed, isRemoved: true })), /bowls-low\W+ has subscriptions/);
  await expectSubscriberRemembered(11);
});

const nineQueues = Object.fromEntries(Array.from({ length: 9 }, (_, n) => [`in${n}`, `queue${n}`]));
let queueSubscription: typeof subscription;

async function expectQueueRead(thingName: string) {
  const { subscribe, textsUntil } = scenarioOn(cloud);
  queueSubscription = await subscribe("queue0-low", thingName);
  const QueueUrl = (await account()).queues.find((url) => url.includes("/in0-"));
  const MessageBody = JSON.stringify({ thingName, battery: 5 });
  await new SQSClient({ ...engine.clientConfig, useQueueUrlAsEndpoint: false }).send(
    new SendMessageCommand({ QueueUrl, MessageBody }),
  );
  expect(await textsUntil(queueSubscription.to, "5% left")).toEqual(["5% left"]);
}

test("when sources come to share a policy, it is attached before an inline one goes", async () => {
  const run = await blue.up(declaring(renamed, { queueSources: nineQueues }));
  expect(changesIn(run)).toContain("delete rows-stream");
  const attached = run.events.findIndex((it) => it.resOutputsEvent?.metadata.type.endsWith(":RolePolicyAttachment"));
  const deleted = run.events.findIndex((it) => it.resourcePreEvent?.metadata.op === "delete");
  expect(attached).toBeGreaterThan(-1);
  expect(deleted).toBeGreaterThan(attached);
  await expectQueueRead("bowl-8");
});

test("a queue source's new id is refused with the way to change it", async () => {
  const run = await blue.up(declaring(renamed, { queueSources: { ...nineQueues, in0: "another" } }));
  expectRefusal(run, /queue0\W+ already watches.*remove it in one pulumi up and declare it in the next/);
});

test("a refused removal leaves a queue's mapping and its share of the policy", async () => {
  const first = queueSubscription;
  const { in0: _, ...others } = nineQueues;
  const run = await blue.up(declaring(renamed, { queueSources: others }));
  expectRefusal(run, /queue0-low\W+ has subscriptions/);
  const touched = run.steps.filter(({ op, type }) => op !== "same" && type.startsWith("aws:iam/"));
  expect(touched.map(({ op }) => op)).toEqual(["create", "create"]);
  await expectQueueRead("bowl-9");

  for (const { id } of [first, queueSubscription]) await helpersFor(cloud).api("DELETE", `/subscriptions/${id}`);
  expect(changesIn(await blue.up(declaring(renamed)))).toContain("delete queue0-definition");
});

/** Has the API make what no stack knows of: a mapping, an IoT rule, and a topic for an email address. */
async function wireThroughRest(on: CloudView, tableName: string, email: string) {
  const { createSource, subscribe } = scenarioOn(on);
  const before = await account();
  await createSource({ source: { sourceType: "DynamoDB", dynamoDb: { tableName } } });
  const iotCore = { mqttTopic: "outside/+/state", attributes: { battery: "battery" } };
  const { eventId } = await createSource({ source: { sourceType: "IoTCore", iotCore } });
  await subscribe(eventId, "bowl-7", { targets: { email: [{ address: email }] } });
  const after = await account();
  for (const kind of ["mappings", "iotRules", "topics"] as const) {
    expect(after[kind], kind).toHaveLength(before[kind].length + 1);
  }
}

const sharedAddress = newAddress();

test("two stacks live side by side in one account", async () => {
  await helpersFor(cloud).createTable("outside-rows", "thingName", "NEW_AND_OLD_IMAGES");
  await wireThroughRest(cloud, "outside-rows", sharedAddress);
  blueAlone = await account();
  for (const [kind, found] of Object.entries(blueAlone)) expect(found, kind).not.toEqual([]);

  expect(changesIn(await green.up(declaring({ forceDestroy: true })))).toHaveLength(planned.length);
  const greenCloud = await green.view();
  await wireThroughRest(greenCloud, "outside-rows", sharedAddress);
  expect((await get(`/subscriptions/${subscription.id}`, greenCloud)).status).toBe(404);

  const { subscribe, textsUntil } = scenarioOn(greenCloud);
  const { to } = await subscribe(EVENT, "bowl-7");
  await expectSubscriberRemembered(14);
  await publish("green", "bowl-7", 13);
  expect(await textsUntil(to, "bowl-7: 13")).toEqual(["bowl-7: 13"]);
});

test("destroying one takes all of its own and nothing of the other's", async () => {
  expect(changesIn(await green.destroy())).toHaveLength(planned.length);
  expect(await account()).toEqual(blueAlone);
  await expectSubscriberRemembered(12);
});

test("with forceDestroy, an event is removed along with its subscriptions", async () => {
  const run = await blue.up(declaring({ ...renamed, events: { other: edited }, forceDestroy: true }));
  expect(changesIn(run)).toContain("update bowls-definition");
  expect((await get("/events/bowls-other")).status).toBe(200);
  expect((await get(`/events/${EVENT}`)).status).toBe(404);
  expect((await get(`/subscriptions/${subscription.id}`)).status).toBe(404);
});

const protecting = (protect) => declaring({ ...renamed, events: { other: edited }, forceDestroy: true }, { protect });

test("a protected stack's destroy stops at its preview", async () => {
  changesIn(await blue.up(protecting(true)));
  const before = await account();
  expectRefusal(await blue.destroy("--skip-preview=false"), /is protected/);
  expect(await account()).toEqual(before);
});

test("with protect as an output, even a destroy that goes on after errors leaves all that holds data", async () => {
  changesIn(await blue.up(protecting("output")));
  const { keys, queues, buckets, topics, tables } = await account();
  expectRefusal(await blue.destroy("--continue-on-error"), /first deploy it with protect: false/);
  const ours = tables.filter((name) => !name.startsWith("rows-"));
  expect(await account()).toMatchObject({ keys, queues, buckets, topics, tables: ours });
});

test("once protect is off, destroy leaves nothing, not even what the API made", async () => {
  changesIn(await blue.up(protecting(false)));
  expect(changesIn(await blue.destroy())).toHaveLength(planned.length);
  expect(await account()).toEqual({ ...emptyAccount, tables: ["outside-rows"] });
});
