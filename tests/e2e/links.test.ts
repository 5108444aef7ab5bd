import { describe, expect, test } from "vitest";
import { smsSegments } from "../../runtime/rules/sms-segments";
import { api, cloud, createTable, eventually, unique } from "../support/cloud";
import { directStore } from "../support/direct-store";
import { newAddress, newPhoneNumber, newTopic, scenarioOn } from "../support/scenario";

const { createSource, subscribe, report, sentTo, alertsOf } = scenarioOn(cloud);
const TEXT = "{{=it.note}} Seen: {{=it.__links.acknowledge}} Stop: {{=it.__links.unsubscribe}}";

async function open(url: string, init: RequestInit = {}) {
  const answer = await fetch(url, { ...init, signal: AbortSignal.timeout(60_000) });
  return { status: answer.status, headers: Object.fromEntries(answer.headers), html: await answer.text() };
}
const press = (url: string) => open(url, { method: "POST" });

async function messageTo(address: string, number = 1) {
  const { body } = await eventually(async () => {
    const sent = await sentTo(address);
    expect(sent.length).toBeGreaterThanOrEqual(number);
    return sent[number - 1];
  });
  const [, acknowledge, unsubscribe] = /Seen: (\S+) Stop: (\S+)$/.exec(body) ?? [];
  return { body, acknowledge, unsubscribe };
}

/** A subscription whose alarm has fired. */
async function alerted({ text = TEXT, event = {}, attributes = {}, thing = "bowl", userId = unique("user"), ...more }) {
  const { eventId, reading } = await createSource({ event: { templates: { text }, ...event } });
  const subscription = await subscribe(eventId, thing, { user: { id: userId }, ...more });
  await report(reading(thing, { battery: 1, note: "Low.", ...attributes }));
  const alert = await eventually(async () => (await alertsOf(userId))[0] ?? expect.fail("No alert yet."));
  return {
    ...subscription,
    alert,
    eventId,
    reading,
    isAcknowledged: async () => "acknowledgedAt" in (await api("GET", `/alerts/${alert.alertId}`)).body,
    targets: async () => (await api("GET", `/subscriptions/${subscription.id}`)).body.targets,
  };
}

describe.concurrent("links", () => {
  test("acknowledge shows a button, and then ends the reminders of its own episode alone", async () => {
    const thing = `<script>alert("${unique("x")}")`;
    const { id, to, reading, isAcknowledged } = await alerted({ thing, event: { repeatEvery: "1h" } });
    const { store } = directStore(cloud);
    const episode = async () =>
      (await store.pages.entriesOf([(await store.subscriptions.get(id)).value]))[0].alarm.episode;
    const { acknowledge } = await messageTo(to);

    const page = await open(acknowledge);
    expect(page.html).toContain('<form method="post"><button');
    expect(page.html).toContain("Low battery: &#60;script&#62;");
    expect(page.html).not.toContain("<script");
    expect(page.headers).toMatchObject({
      "content-type": "text/html; charset=utf-8",
      "cache-control": "no-store",
      "referrer-policy": "no-referrer",
      "content-security-policy": expect.stringMatching(/^default-src 'none'.*frame-ancestors 'none'/),
    });
    expect(await open(acknowledge, { method: "HEAD" })).toMatchObject({ status: 200, html: "" });
    expect(await isAcknowledged()).toBe(false);

    expect((await press(acknowledge)).status).toBe(200);
    expect(await isAcknowledged()).toBe(true);
    expect((await episode()).acknowledged).toBe(true);
    expect((await open(acknowledge)).html).not.toContain("<form");

    await report(reading(thing, { battery: 90 }), reading(thing, { battery: 2 }));
    expect((await messageTo(to, 2)).acknowledge).not.toBe(acknowledge);
    expect((await press(acknowledge)).status).toBe(200);
    expect((await episode()).acknowledged).toBeFalsy();
  });

  test("unsubscribe removes the address that got the message, from that subscription alone", async () => {
    const [[address, other], phoneNumber] = [[newAddress(), newAddress()].sort(), newPhoneNumber()];
    const all = { email: [{ address }, { address: other }], sms: [{ phoneNumber }] };
    const { eventId, userId, targets } = await alerted({ targets: all });
    const second = await subscribe(eventId, "cup", { user: { id: userId }, targets: { email: [{ address }] } });
    const { unsubscribe } = await messageTo(address);

    expect((await open(unsubscribe)).html).toContain("<form");
    await open(unsubscribe, { method: "HEAD" });
    expect(await targets()).toMatchObject(all);

    for (const _ of ["once", "again"]) {
      expect((await press(unsubscribe)).status).toBe(200);
      expect(await targets()).toMatchObject({ email: [{ address: other }], sms: all.sms });
    }
    expect((await open(unsubscribe)).html).toContain("Unsubscribed");
    expect((await api("GET", `/subscriptions/${second.id}`)).body.targets.email).toHaveLength(1);
  });

  test("a translation has links, and both pages name the event as the message did", async () => {
    const userId = unique("user");
    await api("PUT", `/users/${userId}/preferences`, { locale: "fr-BE" });
    const translations = { fr: { name: "Pile faible", templates: { text: TEXT } } };
    const { to } = await alerted({ userId, text: "Low.", event: { translations } });
    const { acknowledge, unsubscribe } = await messageTo(to);
    for (const link of [acknowledge, unsubscribe]) expect((await open(link)).html).toContain("Pile faible: bowl");
  });

  test("an address that nothing else uses loses its topic", async () => {
    const address = newAddress();
    await alerted({ targets: { email: [{ address }] } });
    const isKnown = async () => {
      for await (const { spec } of directStore(cloud).store.endpoints.all()) if (spec.address === address) return true;
      return false;
    };
    const { unsubscribe } = await messageTo(address);
    expect(await isKnown()).toBe(true);
    await press(unsubscribe);
    await eventually(async () => expect(await isKnown()).toBe(false));
  });

  test.each([URLSearchParams, FormData])("a mail provider's one-click POST works as %o", async (Form) => {
    const { to, targets } = await alerted({});
    const body = new Form();
    body.set("List-Unsubscribe", "One-Click");
    expect((await open((await messageTo(to)).unsubscribe, { method: "POST", body })).status).toBe(200);
    expect((await targets()).mqtt ?? []).toEqual([]);
  });

  test("unsubscribe outlives the alert, and neither link fails once the subscription is gone", async () => {
    const { id, to, alert, targets } = await alerted({});
    const { acknowledge, unsubscribe } = await messageTo(to);
    await directStore(cloud).store.alerts.remove([alert.alertId]);
    expect((await press(acknowledge)).status).toBe(410);
    expect((await press(unsubscribe)).status).toBe(200);
    expect((await targets()).mqtt ?? []).toEqual([]);

    await api("DELETE", `/subscriptions/${id}`);
    const answers = await Promise.all([open(acknowledge), open(unsubscribe), press(unsubscribe)]);
    expect(answers.map(({ status }) => status)).toEqual([410, 200, 200]);
    expect((await api("GET", `/subscriptions/${id}`)).status).toBe(404);
  });

  test("a changed link does nothing, and no token is stored or logged", async () => {
    const { to, alert, targets, isAcknowledged } = await alerted({});
    const { acknowledge, unsubscribe } = await messageTo(to);
    for (const link of [acknowledge, unsubscribe]) {
      const changed = [link.slice(0, -1), `${link}0`, link.replace(/.$/, (last) => (last === "a" ? "b" : "a"))];
      for (const wrong of changed) expect((await press(wrong)).status).toBe(404);
      expect((await open(link)).status).toBe(200);
    }
    expect(await isAcknowledged()).toBe(false);
    expect((await targets()).mqtt).toHaveLength(1);

    expect(alert.messages).toEqual({ text: "Low. Seen: [acknowledge link] Stop: [unsubscribe link]" });
    expect(alert).not.toHaveProperty("linkPlaces");
    await eventually(async () => expect(String(await cloud.logs("links"))).toContain(alert.alertId));
    const logs = String([await cloud.logs("links"), await cloud.logs("dispatcher")]);
    for (const link of [acknowledge, unsubscribe]) expect(logs).not.toContain(link.split("/").at(-1));
  });

  test("a device's text neither makes a link nor takes its place", async () => {
    const note = "https://example.org/?[unsubscribe link] {{=it.__links.unsubscribe}}";
    const { to } = await alerted({ attributes: { note, __links: { unsubscribe: "https://example.org/" } } });
    const { body, acknowledge, unsubscribe } = await messageTo(to);
    expect(body).toBe(`${note} Seen: ${acknowledge} Stop: ${unsubscribe}`);
    expect(new URL(unsubscribe).hostname).toBe("127.0.0.1");
  });

  test("a long text keeps its links, and is charged as it is sent", async () => {
    const [phoneNumber, userId] = [newPhoneNumber(), unique("user")];
    await api("PUT", `/users/${userId}/preferences`, { timeZone: "UTC", dailyLimits: { sms: 100 } });
    await alerted({ userId, attributes: { note: "é".repeat(2000) }, targets: { sms: [{ phoneNumber }] } });
    const { body, acknowledge, unsubscribe } = await messageTo(phoneNumber);
    expect(body.length).toBeLessThanOrEqual(1530);
    for (const link of [acknowledge, unsubscribe]) expect((await open(link)).status).toBe(200);
    const { charges } = (await directStore(cloud).store.users.spending(userId, "sms")).value;
    expect(Object.values(charges)).toEqual([smsSegments(body)]);
  });

  test("JSON, a table's column and a timer's alert have links, and templates know the alert's ids", async () => {
    const [topic, { name: tableName }] = [newTopic(), await createTable(unique("alerts"), "id")];
    const { id, alert } = await alerted({
      text: '{"stop": {{=it.__links.unsubscribe}}, "of": "{{=it.alertId}} {{=it.subscriptionId}} {{=it.severity}}"}',
      event: { conditions: undefined, absentFor: "1s" },
      ruleParameterValues: {},
      targets: {
        mqtt: [{ topic }],
        dynamodb: [{ tableName, attributeMapping: { "{{=it.__links.acknowledge}}": "id" } }],
      },
    });
    const { stop, of } = JSON.parse((await messageTo(topic)).body);
    expect(of).toBe(`${alert.alertId} ${id} warning`);
    expect((await open(stop)).html).toContain("<h1>Unsubscribe<");
    expect((await open(JSON.parse((await messageTo(tableName)).body).id.S)).html).toContain("<h1>Acknowledge this");
  });

  test("saving an event warns of a link that will not work, and the dry run shows where links go", async () => {
    const { eventId } = await createSource({ event: { templates: { text: TEXT } } });
    const trial = { attributes: { battery: 1 }, ruleParameterValues: { min: 20 } };
    expect((await api("POST", `/events/${eventId}/test`, trial)).body.messages.text).toContain("[acknowledge link]");
    const { body } = await api("PATCH", `/events/${eventId}`, { templates: { text: "{{=it.__links.stop}}" } });
    expect(body.warnings).toEqual([expect.stringMatching(/^templates\.text: There is no link "stop"/)]);
  });
});

describe.concurrent("each route of the links, by caller", () => {
  test("these are the only public routes", () => {
    const open = cloud.resources.filter(({ inputs }) => inputs.routeKey && inputs.authorizationType === "NONE");
    expect(open.map(({ inputs }) => inputs.routeKey).sort()).toEqual([
      "GET /l/{token}",
      "HEAD /l/{token}",
      "OPTIONS /{proxy+}",
      "POST /l/{token}",
    ]);
  });

  test.each(["GET", "HEAD", "POST"])("%s asks for the link, and for nothing else", async (method) => {
    const { to, id, userId } = await alerted({});
    const { acknowledge } = await messageTo(to);
    const [, base, path] = /^(.*)(\/l\/\w+)$/.exec(acknowledge);
    const issued = await open(cloud.outputs.tokenUrl, { method: "POST", body: JSON.stringify({ sub: userId }) });
    const owner = { authorization: `Bearer ${JSON.parse(issued.html).token}` };
    const status = async (url: string, headers = {}) => (await open(url, { method, headers })).status;
    expect({
      "anyone with the link": await status(acknowledge),
      "the owner without it": await status(`${base}/l/${id}`, owner),
      "a route of the other APIs": await status(`${base}/subscriptions/${id}`),
      "the link on the user API": await status(cloud.outputs.userApiUrl + path),
      "the link on the admin API": await status(cloud.outputs.apiUrl + path),
    }).toEqual({
      "anyone with the link": 200,
      "the owner without it": 404,
      "a route of the other APIs": 404,
      "the link on the user API": 401,
      "the link on the admin API": 404,
    });
  });
});
