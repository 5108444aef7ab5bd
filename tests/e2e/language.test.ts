import { DynamoDBClient, ScanCommand } from "@aws-sdk/client-dynamodb";
import { describe, expect, test } from "vitest";
import { api, cloud, createTable, eventually, unique } from "../support/cloud";
import { newAddress, scenarioOn } from "../support/scenario";
import { signIn } from "../support/sign-in";

const { createSource, subscribe, report, alertsOf, sentTo, textsUntil } = scenarioOn(cloud);

const translated = {
  templates: { text: "{{=it.battery}}% at {{=it.__localTime}}", subject: "{{=it.eventName}}!", "text.html": "<p>Low" },
  translations: {
    fr: {
      name: "Pile faible",
      templates: { text: "{{=it.room}} : {{=it.__localTime}}", "text.html": "<p>{{=it.room}}" },
    },
    "fr-be": { templates: { subject: "Attention : {{=it.eventName}}" } },
  },
};
const time = "2025-12-23T05:52:53.878Z";
const belgian = { locale: "fr-BE", timeZone: "Europe/Brussels" };
const inBelgium = {
  subject: "Attention : Pile faible",
  text: "R&D : 23 déc. 2025, 06:52",
  "text.html": expect.stringMatching(/^<p>R&\S+;D$/),
};
const prefer = (userId, preferences) => api("PUT", `/users/${userId}/preferences`, preferences);

describe.concurrent("a user's language", () => {
  test("each user gets the closest name and templates, and the time by their own clock", async () => {
    const { eventId, reading } = await createSource({ event: translated });
    const address = newAddress();
    const ana = await subscribe(eventId, "bowl", { targets: { email: [{ address }] } });
    const [ben, cy] = [await subscribe(eventId, "bowl"), await subscribe(eventId, "bowl")];
    expect((await prefer(ana.userId, { ...belgian, locale: "FR_be" })).body).toEqual(belgian);
    await prefer(ben.userId, { locale: "de", timeZone: "Asia/Tokyo" });
    await report(reading("bowl", { battery: 12, room: "R&D", secret: 1 }, { time }));

    await textsUntil(address, inBelgium.text);
    expect((await sentTo(address)).at(-1).subject).toBe(inBelgium.subject);
    await textsUntil(ben.to, "12% at 23.12.2025, 14:52");
    await textsUntil(cy.to, "12% at Dec 23, 2025, 5:52 AM UTC");
    const [{ eventName, messages, attributes }] = await alertsOf(ana.userId);
    expect([eventName, messages, attributes]).toEqual(["Pile faible", inBelgium, { battery: 12, room: "R&D" }]);
  });

  test("the sweeper words a timer's alert too", async () => {
    const translations = { fr: { templates: { text: "silence" } } };
    const { eventId } = await createSource({ event: { conditions: undefined, absentFor: "1s", translations } });
    const user = { id: unique("user") };
    await prefer(user.id, belgian);
    const { to } = await subscribe(eventId, "bowl", { user, ruleParameterValues: {} });
    expect(await textsUntil(to, "silence")).toEqual(["silence"]);
  });

  test("a table's column can hold the local time", async () => {
    const { eventId, reading } = await createSource();
    const { name: tableName } = await createTable(unique("alerts"), "id");
    const targets = { dynamodb: [{ tableName, attributeMapping: { "{{=it.__localTime}}": "id" } }] };
    await prefer((await subscribe(eventId, "bowl", { targets })).userId, belgian);
    await report(reading("bowl", { battery: 12 }, { time }));
    const scan = () => new DynamoDBClient(cloud.clientConfig).send(new ScanCommand({ TableName: tableName }));
    await eventually(async () => expect((await scan()).Items).toEqual([{ id: { S: "23 déc. 2025, 06:52" } }]));
  });

  test("users see an event's name in their language, and admins the default", async () => {
    const { eventId, sourceId } = await createSource({ event: translated });
    const kim = await signIn(cloud);
    await kim.call("PUT", "/users/me/preferences", belgian);
    expect((await kim.call("GET", `/events/${eventId}`)).body.name).toBe("Pile faible");
    expect((await kim.call("GET", `/eventsources/${sourceId}/events`)).body.results[0].name).toBe("Pile faible");
    expect((await kim.watch(eventId, kim.id)).body.event.name).toBe("Pile faible");
    expect((await api("GET", `/events/${eventId}`)).body).toMatchObject({ name: "Low battery", ...translated });
  });

  test("a PATCH keeps, checks, replaces and removes translations, as a dry run shows", async () => {
    const url = `/events/${(await createSource({ event: translated })).eventId}`;
    const trial = { attributes: { battery: 1 }, ruleParameterValues: { min: 20 }, ...belgian };
    async function subjectAfter(patch) {
      const { status, body } = await api("PATCH", url, patch);
      return status === 200 ? (await api("POST", `${url}/test`, trial)).body.messages.subject : body.errors[0].field;
    }
    expect(await subjectAfter({ severity: "info" })).toBe(inBelgium.subject);
    expect(await subjectAfter({ translations: { fr: { templates: { text: "{{=" } } } })).toBe(
      "translations.fr.templates.text",
    );
    expect(await subjectAfter({ translations: { fr: { name: "Pile" } } })).toBe("Pile!");
    expect(await subjectAfter({ translations: null })).toBe("Low battery!");
  });
});
