import { DynamoDB } from "@aws-sdk/client-dynamodb";
import { describe, expect, test } from "vitest";
import { api, cloud, createTable, eventually, unique } from "../support/cloud";
import { lowBattery, newAddress, newPhoneNumber, newTopic, scenarioOn } from "../support/scenario";

const { createSource, subscribe, report, sentTo, textsUntil, alertsOf } = scenarioOn(cloud);

const minute = (minutes: number) => ({ time: new Date(Date.UTC(2024, 0, 1, 10, minutes)).toISOString() });

/** One subscriber to "bowl", with `min` 20. */
async function watchedBowl(event = {}) {
  const { eventId, reading } = await createSource({ event });
  const { to, userId } = await subscribe(eventId, "bowl");
  return {
    level: (battery: unknown, more = {}) => reading("bowl", { battery }, more),
    /** Expects these alerts and no other. The last one shows that all before it has been judged. */
    async expectAlerts(...levels: number[]) {
      const texts = levels.map((level) => `bowl: ${level}`);
      await eventually(async () => {
        expect((await sentTo(to)).map(({ body }) => body)).toEqual(texts);
        expect((await alertsOf(userId)).map(({ messages }) => messages.text)).toEqual(texts.toReversed());
      });
    },
  };
}

describe.concurrent("an alarm", () => {
  test("fires once, and again only after a recovery", async () => {
    const { level, expectAlerts } = await watchedBowl();
    for (const battery of [50, 12, 11, 90, 10]) await report(level(battery));
    await expectAlerts(12, 10);
  });

  test("is not re-armed by a reading that it cannot judge", async () => {
    const { level, expectAlerts } = await watchedBowl();
    await report(level(12), level(undefined), level(11), level("n/a"), level(10), level(90), level(9));
    await expectAlerts(12, 9);
  });

  test.each([
    ["ids", (at: number) => ({ id: `m${at}` })],
    ["times", minute],
  ])("fires twice for low, ok, low in one batch, and not when the batch comes again with its %s", async (_, mark) => {
    const { level, expectAlerts } = await watchedBowl();
    const batch = [12, 90, 11].map((battery, at) => level(battery, mark(at)));
    await report(...batch);
    await report(...batch);
    await report(level(10), level(90), level(9));
    await expectAlerts(12, 11, 9);
  });

  test("is not re-armed by a late recovery", async () => {
    const { level, expectAlerts } = await watchedBowl();
    await report(level(12, minute(1)));
    await report(level(90, minute(0)));
    await report(level(11, minute(2)));
    await report(level(90, minute(3)), level(10, minute(4)));
    await expectAlerts(12, 10);
  });

  test("with disableAlertThreshold fires for each match, but not for a duplicate", async () => {
    const { level, expectAlerts } = await watchedBowl({ disableAlertThreshold: true });
    await report(level(12, { id: "a" }), level(11, { id: "b" }));
    await report(level(12, { id: "a" }), level(90), level(10));
    await expectAlerts(12, 11, 10);
  });
});

describe.concurrent("who is told", () => {
  test("those whose own threshold is met", async () => {
    const { eventId, reading } = await createSource();
    const [ten, fifteen, twenty] = await Promise.all(
      [10, 15, 20].map((min) => subscribe(eventId, "bowl", { ruleParameterValues: { min } })),
    );
    await report(...[12, 90, 1].map((battery) => reading("bowl", { battery })));
    expect(await textsUntil(ten.to, "bowl: 1")).toEqual(["bowl: 1"]);
    expect(await textsUntil(fifteen.to, "bowl: 1")).toEqual(["bowl: 12", "bowl: 1"]);
    expect(await textsUntil(twenty.to, "bowl: 1")).toEqual(["bowl: 12", "bowl: 1"]);
  });

  test("each of one user's addresses, only of its own subscription", async () => {
    const { eventId, reading } = await createSource();
    const user = { id: unique("auth0|李雷") };
    const addresses = { home: newAddress(), work: newAddress() };
    for (const [bowl, address] of Object.entries(addresses)) {
      await subscribe(eventId, bowl, { user, targets: { email: [{ address }] } });
    }
    const both = (battery: number, at: number) =>
      ["home", "work"].map((bowl) => reading(bowl, { battery }, minute(at)));
    await report(...[12, 90, 1].flatMap(both));
    expect(await textsUntil(addresses.home, "home: 1")).toEqual(["home: 12", "home: 1"]);
    expect(await textsUntil(addresses.work, "work: 1")).toEqual(["work: 12", "work: 1"]);
  });

  test("all of more subscribers than one watch page holds, once each", async () => {
    const { eventId, reading } = await createSource();
    const topics: string[] = [];
    while (topics.length < 35) topics.push((await subscribe(eventId, "bowl")).to);
    await report(reading("bowl", { battery: 12 }));
    await report(...[11, 90, 1].map((battery) => reading("bowl", { battery })));
    for (const to of topics) expect(await textsUntil(to, "bowl: 1")).toEqual(["bowl: 12", "bowl: 1"]);
  });
});

describe.concurrent("a message", () => {
  test("reaches email, SMS, MQTT and a table in the form for each, and every delivery is recorded", async () => {
    const [address, phoneNumber, topic] = [newAddress(), newPhoneNumber(), newTopic()];
    const { name: tableName } = await createTable(unique("alerts"), "owner");
    const { eventId, reading } = await createSource({
      event: {
        supportedTargets: { email: "long", sms: "text", mqtt: "json", dynamodb: "text" },
        templates: {
          ...lowBattery.templates,
          long: 'Hello,\n"{{=it.principalValue}}" is below {{=it.__params.min}}%.',
          json: '{"battery": {{=it.battery}}}',
        },
      },
    });
    const attributeMapping = { "{{=it.userId}}": "owner", "{{=it.principalValue}} at {{=it.battery}}": "note" };
    const { id, userId } = await subscribe(eventId, "bowl", {
      targets: {
        email: [{ address }],
        sms: [{ phoneNumber: phoneNumber.replace("+1555", "+1 (555) ") }],
        mqtt: [{ topic }],
        dynamodb: [{ tableName, attributeMapping }],
      },
    });
    await report(reading("bowl", { battery: 12, secret: "not for subscribers" }, minute(0)));

    const recipients = { email: address, sms: phoneNumber, mqtt: topic, dynamodb: tableName };
    const sent = Object.entries(recipients).map(([target, to]) => ({ target, to, status: "sent", attempts: 1 }));
    const alert = await eventually(async () => {
      const [{ alertId }] = await alertsOf(userId);
      const { body } = await api("GET", `/alerts/${alertId}`);
      expect(body.deliveries).toEqual(expect.arrayContaining(sent));
      return body;
    });
    expect(alert.deliveries).toHaveLength(4);
    expect(alert).toMatchObject({ kind: "fired", ...minute(0), subscriptionId: id, eventId, principalValue: "bowl" });
    expect(alert.attributes).toEqual({ battery: 12 });

    expect(await sentTo(address)).toMatchObject([
      { channel: "email", subject: "Low battery", body: 'Hello,\n"bowl" is below 20%.' },
    ]);
    expect(await sentTo(phoneNumber)).toMatchObject([{ channel: "sms", body: "bowl: 12" }]);
    expect(await sentTo(topic)).toMatchObject([{ channel: "mqtt", body: '{"battery": 12}' }]);
    const { Items } = await new DynamoDB(cloud.clientConfig).scan({ TableName: tableName });
    expect(Items).toEqual([{ owner: { S: userId }, note: { S: "bowl at 12" } }]);
  });

  test("has a subject that SNS accepts, whatever the template gives", async () => {
    const subjects = [
      ["x".repeat(101), "x".repeat(99)],
      [" two\r\nlines\tand\u0007a bell ", "two lines and a bell"],
      ["Écuelle à sec", "Écuelle à sec"],
      ["🔋".repeat(60), "🔋".repeat(24)],
      ["\n", "Low battery"],
    ];
    const address = newAddress();
    const { eventId, reading } = await createSource({
      event: { disableAlertThreshold: true, templates: { ...lowBattery.templates, subject: "{{=it.title}}" } },
    });
    await subscribe(eventId, "bowl", { targets: { email: [{ address }] } });
    await report(...subjects.map(([title], battery) => reading("bowl", { battery, title })));
    await eventually(async () => {
      const mails = (await sentTo(address)).sort((a, b) => a.body.localeCompare(b.body));
      expect(mails.map(({ subject }) => subject)).toEqual(subjects.map(([, accepted]) => accepted));
    });
  });
});
