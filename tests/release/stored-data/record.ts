import { copyFileSync, mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { paginateScan } from "@aws-sdk/lib-dynamodb";
import { driverOf, PHONES, physicalNames, WEBHOOK_URL, zoneWhereItIs } from "./driver";

const FAILURE = { error: "InternalError", status: 500 };
const DENIAL = { error: "AccessDeniedException", status: 400 };

async function until(what: string, check: () => Promise<boolean>) {
  for (let tries = 0; tries < 200; tries++) {
    if (await check()) return;
    await sleep(200);
  }
  throw new Error(`The recording waited in vain for ${what}.`);
}

/** Uses the service until its tables hold every kind of item. Each user is named after the state that they end in. */
async function play(cloud) {
  const { call, report, sweep, alertsOf, writeRow } = driverOf(cloud);
  const subscriptions: Record<string, string> = {};
  const secrets: string[] = [];
  const retryMessages = new Set<string>();

  async function createEvent(eventId: string, fields: object) {
    const targets = { email: "text", sms: "text", mqtt: "text", push_gcm: "text", webhook: "text", sqs: "text" };
    await call("POST", "/eventsources/fridges/events", {
      eventId,
      name: eventId,
      templates: { text: "absentFor" in fields ? "{{=it.__kind}}" : "{{=it.__kind}} {{=it.celsius}}" },
      supportedTargets: targets,
      resolvedTargets: targets,
      ...fields,
    });
  }
  async function subscribe(user: string, eventId: string, more = {}) {
    const created = await call("POST", `/events/${eventId}/subscriptions`, {
      user: { id: user },
      principalValue: user,
      ruleParameterValues: eventId === "silent" ? {} : { max: 8 },
      targets: { mqtt: [{ topic: `alerts/${user}` }] },
      ...more,
    });
    subscriptions[user] = created.id;
    secrets.push(...(created.targets.webhook ?? []).map(({ secret }) => secret));
  }
  const delivered = (user: string, status = "sent", kind = "fired") =>
    until(`${user}'s ${kind} alert to be ${status}`, async () => {
      const deliveries = (await alertsOf(user)).find((alert) => alert.kind === kind)?.deliveries ?? [];
      return deliveries.length > 0 && deliveries.every((delivery) => delivery.status === status);
    });
  const sms = (user: string) => ({ sms: [{ phoneNumber: PHONES[user] }] });

  await call("POST", "/eventsources", {
    id: "fridges",
    name: "Fridges",
    sourceType: "ApiGateway",
    principal: "fridge",
  });
  const conditions = { all: [{ fact: "celsius", operator: "greaterThan", value: "$max" }] };
  await createEvent("warm", { conditions, clearWhen: { all: [{ fact: "celsius", operator: "lessThan", value: 5 }] } });
  await createEvent("lasting", { conditions, for: "1h" });
  await createEvent("edited", { conditions, for: "30d" });
  await createEvent("nagging", { conditions, repeatEvery: "2s" });
  await createEvent("silent", { absentFor: "1s" });

  // Short periods let these timers go off now. They are then made long, so that nothing moves during the snapshot.
  await subscribe("absent", "silent");
  for (const user of ["acknowledged", "reminded"]) {
    await subscribe(user, "nagging");
    await report(user, 9);
    await delivered(user);
  }
  await call("POST", `/alerts/${(await alertsOf("acknowledged"))[0].alertId}/acknowledge`);
  await sleep(2500);
  await sweep();
  await delivered("absent");
  await delivered("reminded", "sent", "reminder");
  await call("PATCH", "/events/nagging", { repeatEvery: "1h" });
  await call("PATCH", "/events/silent", { absentFor: "1h" });
  await sleep(2500);
  await subscribe("armed", "silent");
  await report("armed", 4);
  await sweep();

  await subscribe("ok", "warm");
  await subscribe("recovered", "warm");
  await report("recovered", 9);
  await delivered("recovered");
  await report("recovered", 4);
  await delivered("recovered", "sent", "resolved");
  await subscribe("disabled", "warm", { enabled: false });

  const push_gcm = [{ platformApplicationArn: cloud.stackOutputs.applicationArn, token: "phone-1" }];
  const others = {
    email: [{ address: "kim@example.org" }],
    mqtt: [{ topic: "alerts/firing" }],
    sqs: [{ name: "tickets" }],
  };
  await subscribe("firing", "warm", { targets: { ...sms("firing"), push_gcm, ...others } });
  await report("firing", 9);
  await delivered("firing");

  await subscribe("row", "rows-low", { principalValue: "bowl", ruleParameterValues: { min: 20 } });
  await writeRow(12);
  await delivered("row");

  // Nothing fires for this user while the recording runs, so the webhook is never called.
  await subscribe("pending", "lasting", {
    targets: { mqtt: [{ topic: "alerts/pending" }], webhook: [{ url: WEBHOOK_URL }] },
  });
  await report("pending", 9);

  // A page holds 32, so the last two are on the second. Only the last one fires.
  for (let at = 1; at <= 34; at++) {
    await subscribe(`crowd-${at}`, "warm", {
      principalValue: "shared",
      ruleParameterValues: { max: at === 34 ? 8 : at === 33 ? 20 : 50 },
    });
  }
  await report("shared", 9);
  await delivered("crowd-34");

  const timeZone = zoneWhereItIs(12);
  await call("PUT", "/users/deferred/preferences", { timeZone, quietHours: { from: "11:00", to: "14:00" } });
  await call("PUT", "/users/spent/preferences", { timeZone, dailyLimits: { sms: 2 } });
  cloud.gateway.intercept(({ action, input }) => {
    if (action === "sqs:SendMessage" && input.QueueUrl === cloud.stackOutputs.retryQueueUrl)
      retryMessages.add(input.MessageBody);
    return input.PhoneNumber === PHONES.retrying ? FAILURE : undefined;
  });
  await subscribe("erased", "warm");
  await report("erased", 9);
  await delivered("erased");
  for (const [user, status] of [
    ["spent", "sent"],
    ["deferred", "deferred"],
    ["retrying", "retrying"],
  ]) {
    await subscribe(user, "warm", { targets: sms(user) });
    await report(user, 9);
    await delivered(user, status);
  }
  await until("a message in the retry queue", async () => retryMessages.size > 0);
  cloud.gateway.intercept((call) => (call.function === "dispatcher" ? DENIAL : undefined));

  await subscribe("retimed", "edited");
  await report("retimed", 9);
  await call("PATCH", "/events/edited", { for: "1h" });

  // The request writes its job down, and fails at its first query.
  const undo = cloud.gateway.intercept(({ action }) => (action === "dynamodb:Query" ? DENIAL : undefined));
  await call("DELETE", "/users/erased").catch(() => {});
  undo();

  const users = Object.keys(subscriptions).filter((user) => !/^crowd-(?!1$|33|34)/.test(user));
  const paths = [
    ...["/eventsources", "/events", "/eventsources/rows", "/eventsources/fridges/events", "/events/warm"],
    ...["/events/nagging/subscriptions", "/users/firing/subscriptions", "/users/recovered/alerts?eventId=warm"],
    ...["/users/deferred/preferences", "/users/spent/preferences"],
    ...users.flatMap((user) => [
      `/subscriptions/${subscriptions[user]}`,
      `/subscriptions/${subscriptions[user]}/status`,
      `/users/${user}/alerts`,
    ]),
  ];
  const answers = [];
  for (const path of paths) answers.push({ path, body: await call("GET", path) });
  return { timeZone, subscriptions, webhookSecret: secrets[0], retryQueue: [...retryMessages], answers };
}

/** Records both tables as the release at `root` writes them, with what its API answers about them. */
export async function recordStoredData(root: string) {
  const program = path.join(root, "tests/release/stored-data/program.ts");
  mkdirSync(path.dirname(program), { recursive: true });
  copyFileSync(path.join(__dirname, "program.ts"), program);
  const cloud = await require(path.join(root, "local/index.ts")).startLocalCloud({ program, schedules: false });
  try {
    const recording = { ...(await play(cloud)), recordedAt: Date.now(), names: physicalNames(cloud) };
    for (const [table, TableName] of Object.entries<string>(cloud.outputs.tables)) {
      recording[table] = [];
      for await (const { Items } of paginateScan({ client: driverOf(cloud).database }, { TableName })) {
        recording[table].push(...Items);
      }
    }
    // Each item has one line.
    const textOf = (value) =>
      Array.isArray(value) ? `[\n${value.map((item) => JSON.stringify(item)).join(",\n")}\n]` : JSON.stringify(value);
    const fields = Object.entries(recording).map(([name, value]) => `"${name}": ${textOf(value)}`);
    mkdirSync(path.join(__dirname, "frozen"), { recursive: true });
    writeFileSync(path.join(__dirname, "frozen/recording.json"), `{\n${fields.join(",\n")}\n}\n`);
  } finally {
    await cloud.stop();
  }
}
