import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import { SNS } from "@aws-sdk/client-sns";
import { SQS } from "@aws-sdk/client-sqs";
import { Webhook } from "standardwebhooks";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { type LocalCloud, startLocalCloud } from "../../local";
import { directStore } from "../support/direct-store";
import { eventually, helpersFor, unique } from "../support/helpers";
import { newAddress, newPhoneNumber, newTopic, scenarioOn } from "../support/scenario";

let cloud: LocalCloud;
let on: ReturnType<typeof scenarioOn>;
let api: ReturnType<typeof helpersFor>["api"];

const routes = new Map<string, (request, response: ServerResponse) => void>();
const server = createServer(async (request, response) =>
  routes.get(request.url)({ headers: request.headers, body: await text(request), at: Date.now() }, response),
);

beforeAll(async () => {
  await once(server.listen(0, "127.0.0.1"), "listening");
  cloud = await startLocalCloud({ program: "tests/support/programs/more-targets.ts", schedules: false });
  on = scenarioOn(cloud);
  api = helpersFor(cloud).api;
});
afterAll(async () => {
  server.close().closeAllConnections();
  await cloud?.stop();
});

/** A URL on our server. `answer` gets the response and the number of the request, from 1. */
function receiver(answer = (response: ServerResponse, _count: number): unknown => response.end()) {
  const path = `/${unique("hook")}`;
  const requests = [];
  routes.set(path, (request, response) => answer(response, requests.push(request)));
  return { url: `http://127.0.0.1:${server.address().port}${path}`, requests };
}

/** A subscription whose targets all get the template `text`. */
async function watching(targets, { templates = {}, thing = "bowl", event = {} } = {}) {
  const supportedTargets = Object.fromEntries(Object.keys(targets).map((type) => [type, "text"]));
  const all = { text: "{{=it.principalValue}}: {{=it.note}}", ...templates };
  const { eventId, reading } = await on.createSource({ event: { supportedTargets, templates: all, ...event } });
  const user = { id: unique("user") };
  const draft = { user, principalValue: thing, ruleParameterValues: { min: 20 }, targets };
  const { status, body: subscription } = await api("POST", `/events/${eventId}/subscriptions`, draft);
  expect(status, JSON.stringify(subscription)).toBe(201);

  const latest = async () => (await on.alertsOf(user.id))[0];
  return {
    subscription,
    latest,
    report: (...levels: number[]) => on.report(...levels.map((battery) => reading(thing, { battery, note: battery }))),
    fire: (note = "low") => on.report(reading(thing, { battery: 90 }), reading(thing, { battery: 12, note })),
    /** Waits until the newest alert's delivery to an address has these fields. */
    delivery: (to: string, fields: object) =>
      eventually(async () => expect((await latest()).deliveries.find((it) => it.to === to)).toMatchObject(fields)),
  };
}

async function onlyMessageTo(address: string) {
  return eventually(async () => {
    const messages = await on.sentTo(address);
    expect(messages).toHaveLength(1);
    return messages[0];
  });
}

const AWKWARD = 'a "quote", a \\ and\n<b>&</b>';

describe.concurrent("push", () => {
  const device = (type) => ({ platformApplicationArn: cloud.stackOutputs.applications[type], token: unique("token") });
  const TYPES = ["push_gcm", "push_apns", "push_adm"];

  async function pushed(templates, note) {
    const targets = Object.fromEntries(TYPES.map((type) => [type, [device(type)]]));
    const { fire, latest } = await watching(targets, { templates });
    await fire(note);
    const messages = await Promise.all(TYPES.map((type) => onlyMessageTo(targets[type][0].token)));
    expect(messages.map(({ channel }) => channel)).toEqual(TYPES);
    return { bodies: messages.map(({ body }) => body), alertId: (await latest()).alertId };
  }

  test("plain text is wrapped as each platform wants it", async () => {
    const { bodies, alertId } = await pushed({}, AWKWARD);
    const [title, body] = ["Low battery", `bowl: ${AWKWARD}`];
    expect(bodies.map((json) => JSON.parse(json))).toEqual([
      { fcmV1Message: { message: { notification: { title, body }, data: { alertId } } } },
      { aps: { alert: { title, body } }, alertId },
      { data: { title, message: body, alertId } },
    ]);
  });

  test("a platform's own JSON goes as written, with its values escaped", async () => {
    const { bodies } = await pushed({ text: '{"data": {"note": "{{=it.note}}"}}' }, AWKWARD);
    for (const json of bodies) expect(JSON.parse(json)).toEqual({ data: { note: AWKWARD } });
  });

  test("text that grows when it is escaped is cut to fit", async () => {
    for (const json of (await pushed({}, '"'.repeat(3000))).bodies) {
      expect(Buffer.byteLength(json)).toBeLessThan(4096);
      expect(json).toContain('\\"'.repeat(1000));
    }
  });

  test.each(["é", '"', "\u0001"])("a long text of %j keeps its links, however much its escapes add", async (sign) => {
    const text = "{{=it.note}} Seen: {{=it.__links.acknowledge}} Stop: {{=it.__links.unsubscribe}} .";
    for (const json of (await pushed({ text }, sign.repeat(3000))).bodies) {
      expect(Buffer.byteLength(json)).toBeLessThan(4096);
      expect(json).toMatch(/ Seen: http\S+\/l\/\w+ Stop: http\S+\/l\/\w+ \."/);
    }
  });

  test("a disabled endpoint is not retried, and adding the target again revives it", async () => {
    const target = device("push_gcm");
    const { subscription, fire, delivery } = await watching({ push_gcm: [target] });
    const EndpointArn = subscription.targets.push_gcm[0].platformEndpointArn;
    const sns = new SNS(cloud.clientConfig);
    await sns.setEndpointAttributes({ EndpointArn, Attributes: { Enabled: "false" } });
    // MiniStack publishes to a disabled endpoint, so this gives AWS's answer.
    cloud.gateway.intercept(async ({ input }) => {
      if (input.TargetArn !== EndpointArn) return undefined;
      const { Attributes } = await sns.getEndpointAttributes({ EndpointArn });
      return Attributes.Enabled === "false" ? { error: "EndpointDisabled" } : undefined;
    });
    await fire();
    await delivery(target.token, { status: "failed", attempts: 1, reason: expect.stringContaining("disabled") });

    expect((await api("POST", `/subscriptions/${subscription.id}/targets/push_gcm`, target)).status).toBe(201);
    await fire("again");
    expect((await onlyMessageTo(target.token)).body).toContain("bowl: again");
  });
});

describe.concurrent("mail through SES", () => {
  test("needs no confirmation, and has the HTML twin with its values escaped", async () => {
    const address = newAddress();
    const templates = { subject: "Café\n{{=it.principalValue}}", "text.html": "<h1>{{=it.note}}</h1>" };
    const { subscription, fire } = await watching({ email: [{ address }] }, { templates });
    expect(subscription.targets.email).toEqual([{ address }]);
    await fire(AWKWARD);
    expect(await onlyMessageTo(address)).toMatchObject({
      channel: "email",
      subject: "Café bowl",
      body: `bowl: ${AWKWARD}`,
      html: "<h1>a &#34;quote&#34;, a \\ and\n&#60;b&#62;&#38;&#60;/b&#62;</h1>",
    });
    expect((await api("DELETE", `/subscriptions/${subscription.id}`)).status).toBe(204);
  });

  test("has one-click headers, and the same link in both parts", async () => {
    const address = newAddress();
    const templates = { text: "{{=it.__links.unsubscribe}}", "text.html": '<a href="{{=it.__links.unsubscribe}}">' };
    const { subscription, fire } = await watching({ email: [{ address }] }, { templates });
    await fire();
    const { body: link, html, headers } = await onlyMessageTo(address);
    expect(html).toBe(`<a href="${link}">`);
    expect(headers).toEqual({ "List-Unsubscribe": `<${link}>`, "List-Unsubscribe-Post": "List-Unsubscribe=One-Click" });
    await fetch(link, { method: "POST", body: new URLSearchParams(headers["List-Unsubscribe-Post"]) });
    expect((await api("GET", `/subscriptions/${subscription.id}`)).body.targets.email ?? []).toEqual([]);
  });

  test("without a twin, has the text as its HTML, and is retried when SES throttles", async () => {
    const address = newAddress();
    let attempts = 0;
    cloud.gateway.intercept(({ input }) =>
      input.Destination?.ToAddresses[0] === address && ++attempts === 1
        ? { error: "TooManyRequestsException", status: 429 }
        : undefined,
    );
    const { fire, delivery } = await watching({ email: [{ address }] });
    await fire("<i>");
    await delivery(address, { status: "sent", attempts: 1 });
    expect(attempts).toBe(2);
    expect((await onlyMessageTo(address)).html).toBe('<p style="white-space: pre-wrap">bowl: &#60;i&#62;</p>');
  });
});

describe.concurrent("a webhook", () => {
  const hooked = (...hooks) => watching({ webhook: hooks.map(({ url }) => ({ url })) });
  const verified = (secret, { body, headers }) => new Webhook(secret).verify(body, headers);

  test("is signed with its own secret, which is shown once and kept nowhere in the clear", async () => {
    const [first, second] = [receiver(), receiver()];
    const { subscription, fire, latest, delivery } = await hooked(first, second);
    const secretOf = ({ url }) => subscription.targets.webhook.find((it) => it.url === url).secret;
    await fire("né");
    for (const { url } of [first, second]) await delivery(url, { status: "sent", attempts: 1 });

    const { deliveries: _, ...alert } = await latest();
    const payload = { type: "alert.fired", timestamp: alert.time, data: { ...alert, message: "bowl: né" } };
    for (const hook of [first, second]) expect(verified(secretOf(hook), hook.requests[0])).toEqual(payload);
    expect(() => verified(secretOf(second), first.requests[0])).toThrow("signature");

    const { itemsOf } = directStore(cloud);
    const kept = await Promise.all([
      api("GET", `/subscriptions/${subscription.id}`),
      itemsOf(cloud.outputs.tables.config),
      itemsOf(cloud.outputs.tables.notifications),
      cloud.logs("api"),
      cloud.logs("dispatcher"),
    ]);
    expect(JSON.stringify(kept[1])).toContain(first.url);
    expect(JSON.stringify(kept[0])).not.toMatch(/secret/i);
    for (const form of [secretOf(first).slice("whsec_".length), btoa(secretOf(first))]) {
      expect(JSON.stringify(kept)).not.toContain(form);
    }
  });

  test("that a user adds again gets a new secret, and sends its author's JSON as it is", async () => {
    const { url, requests } = receiver();
    const templates = { text: '{"text": "{{=it.note}}"}' };
    const { subscription, fire, delivery } = await watching({ webhook: [{ url }] }, { templates });
    const signIn = { method: "POST", body: JSON.stringify({ sub: subscription.user.id }) };
    const { token } = await (await fetch(cloud.outputs.tokenUrl, signIn)).json();
    const answer = await fetch(`${cloud.outputs.userApiUrl}/subscriptions/${subscription.id}/targets/webhook`, {
      method: "POST",
      headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
      body: JSON.stringify({ url }),
    });
    expect(answer.status).toBe(201);
    await fire(AWKWARD);
    await delivery(url, { status: "sent" });
    expect(verified((await answer.json()).secret, requests[0])).toEqual({ text: AWKWARD });
    expect(() => verified(subscription.targets.webhook[0].secret, requests[0])).toThrow("signature");
  });

  test("is retried no sooner than Retry-After says, under the same id", async () => {
    const hook = receiver((response, count) => response.writeHead(count > 1 ? 204 : 429, { "retry-after": 4 }).end());
    const { subscription, fire, latest, delivery } = await hooked(hook);
    await fire();
    await delivery(hook.url, { status: "sent", attempts: 1 });
    const { alertId } = await latest();
    expect(hook.requests.map(({ headers }) => headers["webhook-id"])).toEqual([alertId, alertId]);
    expect(hook.requests[1].at - hook.requests[0].at).toBeGreaterThanOrEqual(4000);
    expect(verified(subscription.targets.webhook[0].secret, hook.requests[1]).data.alertId).toBe(alertId);
  });

  test("that answers 503 once still gets low, good, low in that order", async () => {
    const hook = receiver((response, count) => response.writeHead(count > 1 ? 204 : 503).end());
    const event = { resolvedTargets: { webhook: "text" } };
    const { report, delivery } = await watching({ webhook: [{ url: hook.url }] }, { event });
    await report(12, 90, 11);
    await delivery(hook.url, { status: "sent", attempts: 1 });
    const got = hook.requests.map(({ body }) => JSON.parse(body).data).map(({ kind, message }) => `${kind} ${message}`);
    expect(got).toEqual(["fired bowl: 12", "fired bowl: 12", "resolved bowl: 90", "fired bowl: 11"]);
  });

  test("fails for good on a 410, and on a redirect, which is not followed", async () => {
    const elsewhere = receiver();
    const gone = receiver((response) => response.writeHead(410).end());
    const moved = receiver((response) => response.writeHead(307, { location: elsewhere.url }).end());
    const { fire, delivery } = await hooked(gone, moved);
    await fire();
    await delivery(gone.url, { status: "failed", attempts: 1, reason: expect.stringContaining("410") });
    await delivery(moved.url, { status: "failed", attempts: 1, reason: expect.stringContaining("redirects") });
    expect(elsewhere.requests).toEqual([]);
  });

  test("is deleted by its id, and then gets nothing", async () => {
    const [deleted, kept] = [receiver(), receiver()];
    const { subscription, fire, latest, delivery } = await hooked(deleted, kept);
    const { id } = subscription.targets.webhook.find(({ url }) => url === deleted.url);
    expect((await api("DELETE", `/subscriptions/${subscription.id}/targets/webhook/${id}`)).status).toBe(204);
    await fire();
    await delivery(kept.url, { status: "sent" });
    expect((await latest()).deliveries).toHaveLength(1);
    expect(deleted.requests).toEqual([]);
  });
});

describe.concurrent("a named destination", () => {
  const received = (name: string) =>
    eventually(async () => {
      const asked = { QueueUrl: cloud.stackOutputs.queues[name], MessageSystemAttributeNames: ["All" as const] };
      const { Messages } = await new SQS(cloud.clientConfig).receiveMessage(asked);
      expect(Messages).toHaveLength(1);
      return Messages[0];
    });

  test("gets the alert as JSON, be it a topic, a queue or an inline callback", async () => {
    const named = (...names) => names.map((name) => ({ name }));
    const targets = { sns: named("operations"), sqs: named("tickets", "ledger"), lambda: named("audit") };
    const { subscription, fire, latest } = await watching(targets);
    await fire();
    const messages = await Promise.all(["operations", "tickets", "ledger", "audit"].map(onlyMessageTo));
    const { deliveries: _, ...alert } = await latest();
    const delivered = { ...alert, message: "bowl: low" };
    expect(messages.map(({ channel }) => channel)).toEqual(["sns", "sqs", "sqs", "lambda"]);
    for (const { body } of [...messages, { body: (await received("tickets")).Body }]) {
      expect(JSON.parse(body)).toEqual(delivered);
    }
    expect((await received("ledger")).Attributes).toMatchObject({
      MessageGroupId: subscription.id,
      MessageDeduplicationId: alert.alertId,
    });
    await eventually(async () => expect((await cloud.logs("audit")).join()).toContain(`${alert.userId}: bowl: low`));
  });

  test("that is a function is called again if it throws", async () => {
    const { subscription, fire, delivery } = await watching({ lambda: [{ name: "audit" }] }, { thing: "broken" });
    await fire();
    await delivery("audit", { status: "retrying", reason: "The function failed. Its logs say why." });
    await api("DELETE", `/subscriptions/${subscription.id}`);
  });

  test("must be one that the stack declares", async () => {
    const { subscription } = await watching({ sqs: [{ name: "tickets" }] });
    const { status, body } = await api("POST", `/subscriptions/${subscription.id}/targets/sqs`, { name: "tikets" });
    expect([status, body.detail]).toEqual([400, expect.stringMatching(/^name: .*no such destination.*tickets/)]);
  });
});

test("a webhook that hangs delays no other target, and is given up on", async () => {
  const [hanging, healthy, topic] = [receiver(() => {}), receiver(), newTopic()];
  const targets = { webhook: [{ url: hanging.url }, { url: healthy.url }], mqtt: [{ topic }] };
  const { fire, delivery } = await watching(targets);
  await fire();
  await delivery(hanging.url, { status: "retrying", reason: "The webhook did not answer within 5 seconds." });
  const givenUpAt = hanging.requests[0].at + 4500;
  expect(healthy.requests[0].at).toBeLessThan(givenUpAt);
  expect(Date.parse((await onlyMessageTo(topic)).time)).toBeLessThan(givenUpAt);
});

describe.concurrent("a dead address", () => {
  const STOPPED = "Mail to this address is stopped, after a hard bounce or a spam complaint.";
  const simulated = (mailbox: string) => `${mailbox}+${unique("kim")}@simulator.amazonses.com`;
  const pathOf = (address: string) => `/deadaddresses/${encodeURIComponent(address)}`;
  const reported = (address: string, cause: string) =>
    eventually(async () => expect((await api("GET", pathOf(address))).body).toMatchObject({ cause }));

  /** As the subscriber sees it. */
  async function heldBackBy({ id, user }) {
    const signIn = { method: "POST", body: JSON.stringify({ sub: user.id }) };
    const headers = { authorization: `Bearer ${(await (await fetch(cloud.outputs.tokenUrl, signIn)).json()).token}` };
    const answer = await fetch(`${cloud.outputs.userApiUrl}/subscriptions/${id}/status`, { headers });
    return (await answer.json()).heldBackBy;
  }

  test("that bounced fails its delivery, and gets no more until an admin revives it", async () => {
    const [address, alive] = [simulated("bounce"), newAddress()];
    const targets = { email: [{ address }, { address: alive }] };
    const { subscription, fire, delivery } = await watching(targets, { event: { severity: "critical" } });
    await fire("first");
    await delivery(address, { status: "failed", attempts: 1, reason: expect.stringContaining("bounced") });
    expect(await heldBackBy(subscription)).toEqual([`${address} gets nothing. ${STOPPED}`]);

    await fire("second");
    await delivery(address, { status: "suppressed", attempts: 0, reason: STOPPED });
    await on.textsUntil(alive, "bowl: second");

    expect((await api("DELETE", pathOf(address))).status).toBe(204);
    expect(await heldBackBy(subscription)).toEqual([]);
    await fire("third");
    expect(await on.textsUntil(address, "bowl: third")).toEqual(["bowl: first", "bowl: third"]);
  });

  test("that complained stays dead for another user and spelling, after an erasure that leaves a digest", async () => {
    const address = simulated("complaint");
    const kim = await watching({ email: [{ address }] });
    await kim.fire();
    await reported(address, "complaint");
    await kim.delivery(address, { status: "sent" });
    expect((await api("DELETE", `/users/${kim.subscription.user.id}`)).status).toBe(204);

    const items = await directStore(cloud).itemsOf(cloud.outputs.tables.config);
    expect(JSON.stringify(items)).not.toContain(address);
    const kept = items.filter(({ sk }) => sk === "type:DA");
    expect(kept).not.toEqual([]);
    for (const { doc, expiresAt } of kept) expect(expiresAt).toBe(Math.ceil(JSON.parse(doc).until / 1000));

    const shouted = address.toUpperCase();
    const ann = await watching({ email: [{ address: shouted }] });
    await ann.fire();
    await ann.delivery(shouted, { status: "suppressed", reason: STOPPED });
    expect(await on.sentTo(shouted)).toEqual([]);
  });

  test("is not made by a soft bounce, nor by a report that names someone whom the mail was not for", async () => {
    const [away, stranger, forwarder] = [simulated("ooto"), newAddress(), newAddress()];
    const { fire, delivery } = await watching({ email: [{ address: away }, { address: stranger }] });
    await fire("first");
    await delivery(away, { status: "sent" });

    const topic = cloud.resources.find(({ type, name }) => type.endsWith(":Topic") && name === "alerts-ses-reports");
    const bounce = { bounceType: "Permanent", bouncedRecipients: [{ emailAddress: stranger }] };
    const Message = JSON.stringify({ eventType: "Bounce", mail: { destination: [forwarder] }, bounce });
    await new SNS(cloud.clientConfig).publish({ TopicArn: topic.id, Message });
    await reported(forwarder, "bounce");

    await fire("second");
    for (const address of [away, stranger]) await on.textsUntil(address, "bowl: second");
  });

  test("that is a number which opted out gets no text, and shows it", async () => {
    const phoneNumber = "+12065550197";
    const { subscription, fire, delivery } = await watching({ sms: [{ phoneNumber }] });
    const reason = "This number has opted out of texts.";
    await fire("first");
    await delivery(phoneNumber, { status: "suppressed", attempts: 0, reason });
    expect(await heldBackBy(subscription)).toEqual([`${phoneNumber} gets nothing. ${reason}`]);
    expect((await api("GET", `/subscriptions/${subscription.id}/status`)).body.heldBackBy).toHaveLength(1);

    const body =
      "<Response><CheckIfPhoneNumberIsOptedOutResult><isOptedOut>false</isOptedOut></CheckIfPhoneNumberIsOptedOutResult></Response>";
    cloud.gateway.intercept(({ input }) => (input.phoneNumber === phoneNumber ? { body } : undefined));
    expect(await heldBackBy(subscription)).toEqual([]);
    await fire("opted in");
    expect(await on.textsUntil(phoneNumber, "bowl: opted in")).toEqual(["bowl: opted in"]);
  });

  test.each(["Throttled", "AuthorizationError"])("is not assumed when SNS answers the check with %s", async (error) => {
    const phoneNumber = newPhoneNumber();
    let checks = 0;
    cloud.gateway.intercept(({ input }) => (input.phoneNumber === phoneNumber && ++checks ? { error } : undefined));
    const { fire, delivery } = await watching({ sms: [{ phoneNumber }] });
    await fire();
    await delivery(phoneNumber, { status: "sent", attempts: 1 });
    expect(checks).toBe(1);
  });
});
