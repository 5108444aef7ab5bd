import { readFileSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { parse as parseYaml } from "yaml";
import { check } from "../../cli/rule-tests/check";
import { oncePerRecentText } from "../../runtime/model/memo";
import { parse } from "../../runtime/model/parse";
import { Preferences } from "../../runtime/model/preferences";
import { isTimeZone } from "../../runtime/model/time-zone";
import { compileEvent } from "../../runtime/rules/definition";
import { localTimeText } from "../../runtime/rules/language";
import { InMemory, send, sendBatch, under, WAIT, watching } from "../support/in-memory";

const french = { fr: { name: "Pile faible", templates: { text: "reste {{=it.v}}" } } };
const prefer = ({ store }, userId, preferences) =>
  store.commit([store.users.putPreferences(userId, parse(Preferences, preferences))]);

test("the example in the docs passes", () => {
  const [, example] = /## Languages.*?```yaml\n(.*?)```/s.exec(readFileSync("docs/templates.md", "utf8"));
  expect(check(parseYaml(example)).difference).toEqual([]);
});

describe("the processor", () => {
  async function callsFor(event, v) {
    const service = await watching({ conditions: under(20), ...event });
    service.calls.length = 0;
    await send({ v })(service);
    return service.calls;
  }

  test.each([{ translations: french }, { templates: { text: "{{=it.__localTime}}" } }])(
    "reads preferences only for an alert of %j",
    async (event) => {
      expect(await callsFor(event, 50)).toEqual(await callsFor({}, 50));
      expect((await callsFor(event, 5)).toSorted()).toEqual([...(await callsFor({}, 5)), "batchGet"].toSorted());
    },
  );

  test("words a batch that takes several transactions, with one read for a page's users", async () => {
    const service = new InMemory();
    await service.addSource();
    const event = await service.addEvent({ conditions: under(100), disableAlertThreshold: true, translations: french });
    for (const user of ["ana", "ben"]) await service.subscribe(event, user);
    await prefer(service, "ben", { locale: "fr" });
    const read = vi.spyOn(service.store.users, "preferencesOfEach");
    const values = Array.from({ length: 70 }, (_, v) => v);
    await sendBatch(...values.map((v) => [{ v }]))(service);
    const textsOf = (user) =>
      service.alerts.filter(({ userId }) => userId === user).map(({ messages }) => messages.text);
    expect(textsOf("ana")).toEqual(values.map(String));
    expect(textsOf("ben")).toEqual(values.map((v) => `reste ${v}`));
    expect(read.mock.calls).toEqual([[["ana", "ben"]]]);
  });

  test("words a timer's alert and the all-clear by the preferences of their moment", async () => {
    const translations = { fr: { templates: { text: "{{=it.pièce}}" } } };
    const service = await watching({ conditions: under(20), for: "5m", translations });
    await service.play({
      "0s": { v: 5, pièce: "cave" },
      "1m": () => prefer(service, "ana", { locale: "fr-CA" }),
      "6m": WAIT,
      "7m": () => prefer(service, "ana", { locale: "de" }),
      "8m": { v: 50 },
    });
    expect(service.alerts.map(({ messages }) => messages.text)).toEqual(["cave", "50"]);
  });
});

test.each([
  [{ french: {} }, "translations.french: It is not a language tag"],
  [{ "fr-BE": {}, fr_be: {} }, 'translations.fr_be: Another key also means "fr-BE"'],
  [{ fr: { templates: { text: "{{ code }}" } } }, "translations.fr.templates.text: In {{ code }}"],
  [{ fr: { templates: { texte: "a" } } }, /translations.fr.templates.texte: The event has no template.*"text"/],
  [{ fr: { templates: { text: "" } } }, "translations.fr.templates.text: It is empty"],
  [
    { fr: { templates: { json: "{{=it.v}}" } } },
    "translations.fr.templates.json: Of this and templates.json, only one",
  ],
])("the translations %j are refused", (translations, reason) => {
  const templates = { text: "a", json: '{"v": "{{=it.v}}"}' };
  const event = { name: "Low", conditions: under(1), templates, supportedTargets: { sms: "text", mqtt: "json" } };
  expect(() => compileEvent({ ...event, translations })).toThrow(reason);
});

test.each(["", "f", "french", "fr-", "fr,en", "__proto__", `en-x-${"abcdefg-".repeat(5)}a`, 7])(
  "%j is no locale",
  (locale) => {
    expect(() => parse(Preferences, { locale })).toThrow("locale: ");
  },
);

test.each([
  ["2026-03-29T00:59Z", { locale: "de", timeZone: "Europe/Berlin" }, "29.03.2026, 01:59"],
  ["2026-03-29T01:00Z", { locale: "de", timeZone: "Europe/Berlin" }, "29.03.2026, 03:00"],
  ["2026-12-31T20:00Z", { locale: "en-GB", timeZone: "Asia/Kathmandu" }, "1 Jan 2027, 01:45"],
  ["2026-12-23T05:52Z", { locale: "qqq", timeZone: "America/New_York" }, "Dec 23, 2026, 12:52 AM"],
  ["2026-12-23T05:52Z", { locale: null, timeZone: "Mars/Olympus" }, "Dec 23, 2026, 5:52 AM UTC"],
])("%s for %j is %s", (time, localization, text) => expect(localTimeText(Date.parse(time), localization)).toBe(text));

test("a zone's name is judged the same whatever is cached", () => {
  expect([isTimeZone("Asia/Kolkata"), isTimeZone("ASIA/kolkata"), isTimeZone("Asia/\u212Aolkata")]).toEqual([
    true,
    true,
    false,
  ]);
});

test("a cache of users' texts forgets the one that has gone unused for longest", () => {
  const computed = [];
  const remembered = oncePerRecentText(2, (text) => computed.push(text));
  for (const text of "abacab") remembered(text);
  expect(computed.join("")).toBe("abcb");
});
