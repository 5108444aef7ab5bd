import { DynamoDB } from "@aws-sdk/client-dynamodb";
import { Lambda } from "@aws-sdk/client-lambda";
import { SNS } from "@aws-sdk/client-sns";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { type LocalCloud, startLocalCloud } from "../../local";
import { consentId } from "../../runtime/model/confirmation";
import { endpointId } from "../../runtime/model/endpoint";
import { directStore } from "../support/direct-store";
import { eventually, helpersFor, unique } from "../support/helpers";
import { newAddress, newPhoneNumber, scenarioOn } from "../support/scenario";
import { signIn } from "../support/sign-in";

/** With the defaults: mail through SNS, and no codes. */
let plain: LocalCloud;
/** With SES, codes, and a cap of 5 SMS segments. */
let confirming: LocalCloud;

/** Each of these would have had SNS mail the address. */
const snsRequests: string[] = [];
const acceptedOnSns = new Set<string>();
const PENDING = "Pending confirmation";
const PENDING_ANSWER =
  "<GetSubscriptionAttributesResponse><GetSubscriptionAttributesResult><Attributes><entry>" +
  "<key>PendingConfirmation</key><value>true</value>" +
  "</entry></Attributes></GetSubscriptionAttributesResult></GetSubscriptionAttributesResponse>";

beforeAll(async () => {
  const started = await Promise.allSettled([
    startLocalCloud({ schedules: false }),
    startLocalCloud({ schedules: false, program: "tests/support/programs/confirming.ts" }),
  ]);
  [plain, confirming] = started.map(({ value }) => value);
  expect(started.flatMap(({ reason }) => reason ?? [])).toEqual([]);
  // MiniStack confirms an email subscription by itself.
  plain.gateway.intercept(({ action, input }) => {
    if (action === "sns:Subscribe") snsRequests.push(input.Endpoint);
    const isPending = action === "sns:GetSubscriptionAttributes" && !acceptedOnSns.has(input.SubscriptionArn);
    return isPending ? { body: PENDING_ANSWER } : undefined;
  });
});
afterAll(() => Promise.all([plain?.stop(), confirming?.stop()]));

const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const sms = (...numbers) => ({ sms: numbers.map((phoneNumber) => ({ phoneNumber })) });
const email = (address) => ({ email: [{ address }] });
const textsTo = async (cloud, address) => (await scenarioOn(cloud).sentTo(address)).map(({ body }) => body);
const requestsTo = (address) => snsRequests.filter((to) => to.toLowerCase() === address).length;
const codesTo = async (address) => (await textsTo(confirming, address)).flatMap((text) => text.match(/^\d{6}\b/) ?? []);
const otherThan = (code, by = 1) => String((Number(code) + by) % 1e6).padStart(6, "0");

/** A new user, and an event of their own that alerts on each reading. */
async function person(cloud, event = {}, claims = {}) {
  const on = scenarioOn(cloud);
  const [user, { eventId, reading }] = await Promise.all([
    signIn(cloud, { things: ["a", "b"], ...claims }),
    on.createSource({ event: { disableAlertThreshold: true, ...event } }),
  ]);
  const at = (id) => ({
    id,
    add: (type, target) => user.call("POST", `/subscriptions/${id}/targets/${type}`, target),
    remove: (type, address) =>
      user.call("DELETE", `/subscriptions/${id}/targets/${type}/${encodeURIComponent(address)}`),
    targets: async () => (await user.call("GET", `/subscriptions/${id}`)).body.targets,
    heldBackBy: async () => (await user.call("GET", `/subscriptions/${id}/status`)).body.heldBackBy,
  });
  return {
    ...user,
    eventId,
    async subscribe(targets = {}, thing = "a") {
      const { status, body } = await user.watch(eventId, thing, { targets });
      expect(status, JSON.stringify(body)).toBe(201);
      return { ...at(body.id), created: body };
    },
    subscribedByAdmin: async (targets, thing = "a") =>
      at((await on.subscribe(eventId, thing, { user: { id: user.id }, targets })).id),
    confirm: (type, address, code) => user.call("POST", "/users/me/confirmations", { type, address, code }),
    /** Raises alerts, and gives their deliveries once each alert has `targets` of them. */
    async raise({ thing = "a", count = 1, targets = 1 } = {}) {
      const before = new Set((await on.alertsOf(user.id)).map(({ alertId }) => alertId));
      await on.report(...times(count, () => reading(thing, { battery: 1 }, { id: unique("reading") })));
      return eventually(async () => {
        const alerts = (await on.alertsOf(user.id)).filter(({ alertId }) => !before.has(alertId));
        const deliveries = alerts.flatMap((alert) => alert.deliveries);
        expect(deliveries).toHaveLength(count * targets);
        return deliveries;
      });
    },
  };
}

const statusesOf = (deliveries) => deliveries.map(({ status }) => status).sort();

describe.concurrent("caps", () => {
  test("by default 50 segments a day, which no severity, preference or deletion raises", async () => {
    // Ten segments each.
    const kim = await person(plain, { severity: "critical", templates: { text: "x".repeat(1500) } });
    const numbers = times(7, newPhoneNumber);
    const subscription = await kim.subscribe(sms(...numbers));
    const deliveries = await kim.raise({ targets: 7 });
    expect(statusesOf(deliveries)).toEqual([...times(5, () => "sent"), "suppressed", "suppressed"]);
    expect(deliveries.find(({ reason }) => reason).reason).toContain("daily limit of 50 SMS segments");
    expect(await subscription.heldBackBy()).toEqual([expect.stringContaining("used up until midnight in UTC")]);

    expect((await kim.call("DELETE", "/users/me")).status).toBe(204);
    await kim.subscribe(sms(numbers[0]));
    // At any moment, one of these zones is on another day than UTC.
    for (const timeZone of ["Pacific/Kiritimati", "Etc/GMT+12"]) {
      expect((await kim.call("PUT", "/users/me/preferences", { timeZone, dailyLimits: { sms: 5000 } })).status).toBe(
        200,
      );
      expect(statusesOf(await kim.raise())).toEqual(["suppressed"]);
    }
    expect((await Promise.all(numbers.map((number) => textsTo(plain, number)))).flat()).toHaveLength(5);
  });

  test("the status tells of a cap that has some segments left, but too few for the text", async () => {
    // Three segments, after a code that took one of the five.
    const text = "x".repeat(400);
    const [kim, number] = [await person(confirming, { templates: { text } }), newPhoneNumber()];
    const subscription = await kim.subscribe(sms(number));
    await kim.confirm("sms", number, (await codesTo(number))[0]);
    expect([statusesOf(await kim.raise()), await subscription.heldBackBy()]).toEqual([["sent"], []]);
    expect(statusesOf(await kim.raise())).toEqual(["suppressed"]);
    expect(await subscription.heldBackBy()).toEqual([expect.stringContaining("limit of 5 SMS segments")]);
  });

  test("the stack's own apply to any type of target, for each user apart", async () => {
    for (const user of [await person(confirming), await person(confirming)]) {
      await user.subscribe({ mqtt: [{ topic: `alerts/${user.id}/inbox` }] });
      expect(statusesOf(await user.raise({ count: 2 }))).toEqual(["sent", "suppressed"]);
    }
  });

  test("what an admin added needs no code and has no cap, even if the user gives it again", async () => {
    const [kim, phoneNumber] = [await person(confirming), newPhoneNumber()];
    const subscription = await kim.subscribedByAdmin(sms(phoneNumber));
    expect((await subscription.add("sms", { phoneNumber })).body).toEqual({ phoneNumber });
    await kim.raise({ count: 6 });
    await eventually(async () => expect(await textsTo(confirming, phoneNumber)).toEqual(times(6, () => "a: 1")));

    await subscription.remove("sms", phoneNumber);
    expect((await subscription.add("sms", { phoneNumber })).body).toEqual({ phoneNumber, unconfirmed: true });
  });

  test("a number in a country that the stack does not list is refused", async () => {
    const kim = await person(confirming);
    const subscription = await kim.subscribe(sms("+353 85 555 0100"));
    const { api } = helpersFor(confirming);
    const phoneNumber = "+35 1 912 345 678";
    for (const { status, body } of [
      await subscription.add("sms", { phoneNumber }),
      await kim.watch(kim.eventId, "b", { targets: sms(phoneNumber) }),
      await api("POST", `/subscriptions/${subscription.id}/targets/sms`, { phoneNumber }),
    ]) {
      expect([status, body.detail]).toEqual([400, expect.stringMatching(/phoneNumber: .*smsCountries.*\+1, \+353/)]);
    }
  });
});

describe.concurrent("mail through SNS", () => {
  async function acceptOnSns(address, addedBy) {
    const { value } = await directStore(plain).store.endpoints.get(endpointId({ kind: "email", address, addedBy }));
    acceptedOnSns.add(value.resources.subscriptionArn);
    return value.resources;
  }

  test("one user's confirmation serves all their subscriptions, and nobody else's", async () => {
    const [kim, lee, address] = [await person(plain), await person(plain), newAddress()];
    await kim.subscribe(email(address));
    const { subscriptionArn } = await acceptOnSns(address, kim.id);
    const second = await kim.subscribe(email(address.toUpperCase()), "b");
    expect(second.created.targets.email).toMatchObject([{ subscriptionArn }]);
    expect(requestsTo(address)).toBe(1);

    const lees = await lee.subscribe(email(address));
    expect(lees.created.targets).toEqual({ email: [{ address, subscriptionArn: PENDING }] });
    expect(await lees.heldBackBy()).toEqual([expect.stringContaining("not yet confirmed")]);
    expect(await lee.raise()).toMatchObject([{ status: "retrying", reason: expect.stringContaining("not confirmed") }]);
    expect(await kim.raise({ thing: "b" })).toMatchObject([{ status: "sent" }]);
    expect(await textsTo(plain, address)).toEqual(["b: 1"]);
  });

  test("an address that an admin added and its owner confirmed is not another user's to mail", async () => {
    const [kim, lee, address] = [await person(plain), await person(plain), newAddress()];
    await kim.subscribedByAdmin(email(address));
    await acceptOnSns(address, undefined);
    expect((await lee.subscribe(email(address))).created.targets.email).toEqual([
      { address, subscriptionArn: PENDING },
    ]);
    expect(await lee.raise()).toMatchObject([{ status: "retrying" }]);
    expect(await textsTo(plain, address)).toEqual([]);
  });

  test("the pause outlives the target and an erasure, and then the sweeper asks", async () => {
    const [kim, address] = [await person(plain), newAddress()];
    const subscription = await kim.subscribe();
    for (const spelling of [address, address, address.toUpperCase(), address, address]) {
      expect((await subscription.add("email", { address: spelling })).body.subscriptionArn).toBe(PENDING);
      expect((await subscription.remove("email", address)).status).toBe(204);
    }
    await kim.call("DELETE", "/users/me");
    await kim.subscribe(email(address));
    expect(requestsTo(address)).toBe(1);

    const { store } = directStore(plain);
    const { value: recent, replaceWith } = await store.counters.requestsTo({ type: "email", address });
    await store.commit([replaceWith(recent.map((request) => ({ ...request, at: request.at - 3_600_000 })))]);
    await store.endpoints.postpone(endpointId({ kind: "email", address, addedBy: kim.id }), 0);
    await eventually(async () => {
      await new Lambda(plain.clientConfig).invoke({ FunctionName: plain.outputs.functions.sweeper, Payload: "{}" });
      expect(requestsTo(address)).toBe(2);
    });
  });

  test("many users together have an address asked three times an hour, and each sees the same", async () => {
    const address = newAddress();
    for (const user of await Promise.all(times(4, () => person(plain)))) {
      const { created } = await user.subscribe(email(address));
      expect(created.targets).toEqual({ email: [{ address, subscriptionArn: PENDING }] });
    }
    expect(requestsTo(address)).toBe(3);
  });

  test("a link removes that user's topic, and leaves another's for the same address", async () => {
    const templates = { text: "{{=it.__links.unsubscribe}}" };
    const [kim, lee, address] = [await person(plain, { templates }), await person(plain), newAddress()];
    const [subscription] = [await kim.subscribe(email(address)), await lee.subscribe(email(address))];
    const { arn } = await acceptOnSns(address, kim.id);
    await acceptOnSns(address, lee.id);
    await kim.raise();
    await fetch((await textsTo(plain, address))[0], { method: "POST" });
    expect((await subscription.targets()).email ?? []).toEqual([]);
    await eventually(async () => {
      await new Lambda(plain.clientConfig).invoke({ FunctionName: plain.outputs.functions.sweeper, Payload: "{}" });
      await expect(new SNS(plain.clientConfig).getTopicAttributes({ TopicArn: arn })).rejects.toThrow();
    });
    expect(await lee.raise()).toMatchObject([{ status: "sent" }]);
  });

  test("an erasure removes the user's topic", async () => {
    const [kim, address] = [await person(plain), newAddress()];
    await kim.subscribe(email(address));
    const { arn } = await acceptOnSns(address, kim.id);
    await kim.call("DELETE", "/users/me");
    await expect(new SNS(plain.clientConfig).getTopicAttributes({ TopicArn: arn })).rejects.toThrow();
  });
});

describe.concurrent("codes", () => {
  test.each([
    ["sms", newPhoneNumber(), sms, (number) => number.replace(/\d{3}/, "$& ")],
    ["email", newAddress(), email, (address) => address.toUpperCase()],
  ])(
    "%s gets a code and nothing else, until it is entered once for all subscriptions",
    async (type, to, of, respelt) => {
      const kim = await person(confirming, { severity: "critical" });
      const [first, second] = [await kim.subscribe(of(to)), await kim.subscribe(of(to), "b")];
      expect(first.created.targets[type]).toEqual([{ ...of(to)[type][0], unconfirmed: true }]);
      expect(await first.heldBackBy()).toEqual([expect.stringContaining(`${to} is unconfirmed`)]);
      expect(await kim.raise()).toMatchObject([
        { status: "suppressed", reason: expect.stringContaining("unconfirmed") },
      ]);
      const [code] = await codesTo(to);
      expect(await textsTo(confirming, to)).toHaveLength(1);

      const wrong = await kim.confirm(type, to, otherThan(code));
      expect([wrong.status, wrong.body.detail]).toEqual([400, expect.stringMatching(/^code: /)]);
      expect((await kim.confirm(type, respelt(to), code)).status).toBe(200);
      expect((await kim.confirm(type, to, code)).status).toBe(200);
      expect((await kim.confirm(type, to, otherThan(code))).status).toBe(400);
      expect([await second.targets(), await second.heldBackBy()]).toEqual([of(to), []]);
      expect((await first.add(type, of(to)[type][0])).body).toEqual(of(to)[type][0]);
      await kim.raise({ thing: "b" });
      expect(await textsTo(confirming, to)).toEqual([expect.stringContaining(code), "b: 1"]);
    },
  );

  test("one user's code or confirmation is nothing to another, who learns nothing", async () => {
    const [kim, lee, number] = [await person(confirming), await person(confirming), newPhoneNumber()];
    await kim.subscribe(sms(number));
    const [code] = await codesTo(number);
    const neverAskedFor = (await lee.confirm("sms", newPhoneNumber(), code)).body;
    expect(neverAskedFor.status).toBe(400);
    expect((await lee.confirm("sms", number, code)).body).toEqual(neverAskedFor);
    await kim.confirm("sms", number, code);

    expect((await lee.subscribe(sms(number))).created.targets.sms).toEqual([
      { phoneNumber: number, unconfirmed: true },
    ]);
    expect((await lee.confirm("sms", number, otherThan((await codesTo(number))[1]))).body).toEqual(neverAskedFor);
    expect(await lee.raise()).toMatchObject([{ status: "suppressed" }]);
  });

  test.each([
    [4, 200],
    [7, 400],
  ])("after %i wrong guesses at once, the right code is a %i", async (guesses, status) => {
    const [kim, phoneNumber] = [await person(confirming), newPhoneNumber()];
    const subscription = await kim.subscribe(sms(phoneNumber));
    const [code] = await codesTo(phoneNumber);
    const answers = await Promise.all(times(guesses, (at) => kim.confirm("sms", phoneNumber, otherThan(code, at + 1))));
    expect(answers.map((answer) => answer.status)).toEqual(times(guesses, () => 400));
    expect((await kim.confirm("sms", phoneNumber, code)).status).toBe(status);

    await subscription.add("sms", { phoneNumber });
    expect((await kim.confirm("sms", phoneNumber, (await codesTo(phoneNumber)).at(-1))).status).toBe(200);
  });

  test.each([
    [14, 200],
    [15, 400],
  ])("after %i minutes, the right code is a %i", async (minutes, status) => {
    const [kim, phoneNumber] = [await person(confirming), newPhoneNumber()];
    await kim.subscribe(sms(phoneNumber));
    const { store } = directStore(confirming);
    const { value, version } = await store.consents.get(kim.id, consentId(kim.id, { type: "sms", phoneNumber }));
    await store.commit([store.consents.put({ ...value, sentAt: value.sentAt - minutes * 60_000 }, version)]);
    expect((await kim.confirm("sms", phoneNumber, (await codesTo(phoneNumber))[0])).status).toBe(status);
  });

  test("a mailbox gets three an hour, whoever asks, however it is spelt, and after an erasure", async () => {
    const [kim, lee, name] = [await person(confirming), await person(confirming), unique("kim")];
    const spellings = [name, name.toUpperCase(), `${name}+1`, `${name}+2`].map((local) => `${local}@example.org`);
    const subscriptions = [await kim.subscribe(), await lee.subscribe()];
    const answers = await Promise.all(spellings.map((address, at) => subscriptions[at % 2].add("email", { address })));
    expect(answers.map(({ body }) => body)).toEqual(spellings.map((address) => ({ address, unconfirmed: true })));
    await kim.call("DELETE", "/users/me");
    await kim.subscribe(email(spellings[0]));
    expect((await Promise.all(spellings.map(codesTo))).flat()).toHaveLength(3);
  });

  test("a user whose id ends like their route can confirm, and be erased", async () => {
    const [kim, number] = [await person(confirming, {}, { sub: `${unique("org")}/confirmations` }), newPhoneNumber()];
    const { id } = await kim.subscribe(sms(number));
    const { api } = helpersFor(confirming);
    const [path, [code]] = [`/users/${encodeURIComponent(kim.id)}`, await codesTo(number)];
    expect((await api("POST", `${path}/confirmations`, { type: "sms", address: number, code })).status).toBe(200);
    expect((await api("DELETE", path)).status).toBe(204);
    expect((await api("GET", `/subscriptions/${id}`)).status).toBe(404);
  });

  test("a dead address gets none, and the user is not told that it is dead", async () => {
    const [address, phoneNumber] = [`bounce+${unique("kim")}@simulator.amazonses.com`, "+12065550197"];
    const subscription = await (await person(confirming)).subscribe({ ...email(address), ...sms(phoneNumber) });
    // Its first code is what bounces.
    await eventually(async () => expect(await directStore(confirming).store.deadAddresses.get(address)).toBeDefined());
    expect((await subscription.add("email", { address })).body).toEqual({ address, unconfirmed: true });
    expect([await codesTo(address), await codesTo(phoneNumber)]).toEqual([[expect.any(String)], []]);
    expect(await subscription.heldBackBy()).toEqual(times(2, () => expect.stringContaining("is unconfirmed")));
  });

  test("they count against the cap", async () => {
    const [kim, numbers] = [await person(confirming), times(7, newPhoneNumber)];
    await kim.subscribe(sms(...numbers));
    const codes = await Promise.all(numbers.map(codesTo));
    expect(codes.flat()).toHaveLength(5);
    const at = codes.findIndex(({ length }) => length > 0);
    await kim.confirm("sms", numbers[at], codes[at][0]);
    const delivery = (await kim.raise({ targets: 7 })).find(({ to }) => to === numbers[at]);
    expect(delivery).toMatchObject({ status: "suppressed", reason: expect.stringContaining("limit of 5 SMS") });
  });

  test("an erasure forgets the confirmation, and what it leaves names nobody and expires", async () => {
    const [kim, number] = [await person(confirming), newPhoneNumber()];
    await kim.subscribe(sms(number));
    await kim.confirm("sms", number, (await codesTo(number))[0]);
    const { config } = confirming.outputs.tables;
    const items = () => directStore(confirming).itemsOf(config);
    const consents = (await items()).filter(({ pk, sk }) => pk === `U:${kim.id}` && sk.startsWith("C:"));
    expect(consents).toEqual([expect.not.objectContaining({ expiresAt: expect.anything() })]);
    await kim.call("DELETE", "/users/me");

    // The erasure's own job stays until the sweeper has had a second look.
    const left = (await items()).filter(({ sk }) => sk !== "type:J");
    for (const text of [kim.id, number.slice(1)]) expect(JSON.stringify(left)).not.toContain(text);
    const hoursLeft = left
      .filter(({ sk }) => sk === "type:N")
      .map(({ expiresAt }) => expiresAt / 3600 - Date.now() / 3.6e6);
    expect(hoursLeft.length).toBeGreaterThan(1);
    expect(hoursLeft.every((hours) => hours > -1 && hours <= 24)).toBe(true);
    const ttl = await new DynamoDB(confirming.clientConfig).describeTimeToLive({ TableName: config });
    expect(ttl.TimeToLiveDescription).toEqual({ TimeToLiveStatus: "ENABLED", AttributeName: "expiresAt" });
    expect((await kim.subscribe(sms(number))).created.targets.sms).toMatchObject([{ unconfirmed: true }]);
  });
});

test("a user adds a push target with no code, revives its endpoint and removes it", async () => {
  const kim = await person(confirming, { supportedTargets: { push_gcm: "text" } });
  const target = { platformApplicationArn: confirming.stackOutputs.application, token: unique("token") };
  const subscription = await kim.subscribe({ push_gcm: [target] });
  const EndpointArn = subscription.created.targets.push_gcm[0].platformEndpointArn;
  const sns = new SNS(confirming.clientConfig);
  await sns.setEndpointAttributes({ EndpointArn, Attributes: { Enabled: "false" } });
  await subscription.add("push_gcm", target);
  expect((await sns.getEndpointAttributes({ EndpointArn })).Attributes.Enabled).toBe("true");
  expect(await kim.raise()).toMatchObject([{ status: "sent" }]);
  await subscription.remove("push_gcm", target.token);
  await expect(sns.getEndpointAttributes({ EndpointArn })).rejects.toThrow();
});
