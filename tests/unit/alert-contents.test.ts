// What goes into an alert, at the edges of its limits.
import { describe, expect, test } from "vitest";
import { limits } from "../../runtime/model/limits";
import { composeAlert } from "../../runtime/rules/alerts";
import { attributesWithin } from "../../runtime/rules/attributes";
import { evaluate } from "../../runtime/rules/conditions";
import { pickPaths } from "../../runtime/rules/facts";
import { wakesPeople } from "../../runtime/rules/preferences";
import { eventDefinition, NOON, watchEntry } from "../support/factories";
import { when } from "../support/in-memory";

const compose = (fields, attributes = {}, entry = {}) =>
  composeAlert(
    { ...watchEntry("ana", entry), event: eventDefinition(fields), principalValue: "f-1" },
    { kind: "fired", time: NOON, attributes, cause: "m1" },
    NOON,
  );

test("an alert takes the place after its subscription's last", () => {
  const { alert } = compose({}, {}, { lastAlert: { id: "before", number: 4 } });
  expect(alert).toMatchObject({ previous: "before", place: 5 });
});

describe("an email's HTML twin", () => {
  const templates = { body: "Low", "body.html": "<p>{{=it.note}}</p>" };
  const messages = (type, note) =>
    compose({ templates, supportedTargets: { [type]: "body" } }, { note }).alert.messages;

  test("is rendered for email alone", () => {
    expect(messages("email", "a")).toEqual({ body: "Low", "body.html": "<p>a</p>" });
    expect(messages("sms", "a")).toEqual({ body: "Low" });
  });

  test("is left out if it fails", () => expect(messages("email", "x".repeat(70_000))).toEqual({ body: "Low" }));
});

test("messages may fill their limit to the byte", () => {
  const fields = { templates: { subject: "Low", body: "{{=it.log}}" }, supportedTargets: { sms: "body" } };
  const failures = (length) => compose(fields, { log: "x".repeat(length) }).failures;
  expect(failures(limits.renderedBytes - 3)).toEqual([]);
  expect(failures(limits.renderedBytes - 2)).toEqual([
    { template: "body", reason: expect.stringContaining("Together") },
  ]);
});

describe("attributes", () => {
  test("that fit are all kept", () => expect(attributesWithin({ a: 1, b: 2 }, 13)).toEqual({ a: 1, b: 2 }));

  test("that do not fit lose the largest first", () => {
    expect(attributesWithin({ large: "12345", a: 1, b: 2 }, 17)).toEqual({ a: 1, b: 2 });
    expect(attributesWithin({ a: 1, b: 2, c: 3 }, 14)).toEqual({ a: 1, b: 2 });
  });

  test("keep each part that is named of one object", () => {
    const paths = ["x", "y"].map((key) => ["a", key]);
    expect(pickPaths({ a: { x: 1, y: 2, z: 3 } }, paths)).toEqual({ a: { x: 1, y: 2 } });
  });
});

describe("a condition", () => {
  test("reads the length of an array at any depth", () => {
    expect(evaluate(when("a.list.length", "equal", 2), { a: { list: [7, 8] } }, {})).toBe(true);
  });

  test("may be a lone leaf in place of a list", () => {
    expect(evaluate({ all: { fact: "v", operator: "equal", value: 1 } }, { v: 2 }, {})).toBe(false);
  });

  test("fills a list that holds only parameters, and is unknown while one is missing", () => {
    expect(evaluate(when("v", "in", ["$a"]), { v: 1 }, { a: 1 })).toBe(true);
    expect(evaluate(when("v", "contains", "$a"), { v: [1] }, {})).toBe("unknown");
  });
});

test("quiet hours concern the channels that reach a person", () => {
  const types = ["email", "sms", "push_gcm", "webhook", "mqtt"];
  expect(types.filter(wakesPeople)).toEqual(["email", "sms", "push_gcm"]);
});
