// What is checked and worked out when an event or a subscription is saved.
import { describe, expect, test } from "vitest";
import { compileEvent } from "../../runtime/rules/definition";
import { areSameParameters, checkParameters, parameterUses } from "../../runtime/rules/parameters";
import { isPublicAddress, webhookProblem } from "../../runtime/rules/public-address";
import { eventDraft } from "../support/factories";
import { under, when } from "../support/in-memory";

function problemsOf(fields) {
  try {
    compileEvent(eventDraft(fields));
    return [];
  } catch ({ problems }) {
    return problems;
  }
}

describe("an event", () => {
  const templates = { text: "Low" };
  const targets = { sms: "text" };

  test("needs conditions or a silence", () => {
    const message = expect.stringContaining("Give conditions, or absentFor");
    expect(problemsOf({ conditions: undefined })).toEqual([{ field: "conditions", message }]);
  });

  test("that watches for silence has no conditions of any kind", () => {
    const message = "It cannot go with absentFor: any reading ends a silence. Remove one of the two.";
    expect(problemsOf({ absentFor: "1h", for: "1m", clearWhen: under(1) })).toEqual(
      ["conditions", "for", "clearWhen"].map((field) => ({ field, message })),
    );
  });

  test.each([
    ["for", { for: "1m" }],
    ["clearWhen", { clearWhen: under(1) }],
    ["absentFor", { absentFor: "1h", conditions: undefined }],
    ["repeatEvery", { repeatEvery: "1h" }],
    ["resolvedTargets", { templates, supportedTargets: targets, resolvedTargets: targets }],
  ])("that alerts on every match cannot have %s", (field, fields) => {
    const message = expect.stringMatching(/cannot go with disableAlertThreshold: .* has no state/);
    expect(problemsOf({ disableAlertThreshold: true, ...fields })).toEqual([{ field, message }]);
  });

  test("sends an all-clear only by a type that it alerts by", () => {
    const message = expect.stringContaining("Add this type to supportedTargets");
    expect(problemsOf({ templates, resolvedTargets: targets })).toEqual([{ field: "resolvedTargets.sms", message }]);
  });

  test("gets a hint for each missing template that is shown", () => {
    const supportedTargets = Object.fromEntries(Array.from({ length: 11 }, (_, n) => [`type${n}`, "txt"]));
    const save = () => compileEvent(eventDraft({ templates, supportedTargets }), "keep");
    expect(save).toThrow(/^(supportedTargets\.type\d: The template "txt" [^?]*Did you mean "text"\? ?){10}$/);
  });
});

describe("a template", () => {
  const formatOf = (text, fields = { supportedTargets: { mqtt: "body" } }) =>
    compileEvent(eventDraft({ templates: { body: text, other: "Low" }, ...fields })).templates.body.format;

  test.each([
    ['["a"]', "json"],
    ['\n [ { "a": 1}]', "json"],
    ['{{?it.low}} {"a": 1}{{?}}', "json"],
    ['[ {{~it.list :one}} "a"{{~}}]', "json"],
    ['Low: {"a": 1}', undefined],
    ['[low] "a"', undefined],
    ['"a"', undefined],
  ])("that reads %j has the format %s", (text, format) => expect(formatOf(text)).toBe(format));

  test("is JSON only if a program reads that very one", () => {
    const [json, supportedTargets] = ['{"a": 1}', { mqtt: "other", sms: "body" }];
    expect(formatOf(json, { supportedTargets })).toBeUndefined();
    expect(formatOf(json, { supportedTargets, resolvedTargets: { mqtt: "body" } })).toBe("json");
  });

  test("is HTML by its name", () => {
    expect(compileEvent(eventDraft({ templates: { "a.html": "Low" } })).templates["a.html"].format).toBe("html");
  });
});

describe("parameters", () => {
  const both = (...groups) => ({ all: groups });

  test("are used in another way by another name, operator or place, but not by another fact", () => {
    const uses = [when("v", "in", "$a"), when("v", "in", "$b"), when("v", "notIn", "$a"), when("v", "in", ["$a"])];
    expect(new Set(parameterUses(both(...uses, when("w", "in", "$a")))).size).toBe(4);
  });

  test("have their first fault reported", () => {
    const [{ message }] = checkParameters(both(under("$a"), when("w", "in", "$a")), { a: "cold" });
    expect(message).toContain('"lessThan" on "v"');
  });

  test.each([
    [true, under("$a"), { a: "10" }, { a: "10.0" }],
    [true, both(under("$a"), when("w", "equal", "$b")), { a: "10", b: null }, { a: "10.0", b: null }],
    [true, when("v", "equal", "$a"), { a: [1] }, { a: [1] }],
    [true, when("v", "in", "$a"), { a: [1, 2] }, { a: [2, 1] }],
    [false, when("v", "in", ["$a"]), { a: [1, 2] }, { a: [2, 1] }],
    [false, both(under("$a"), when("w", "equal", "$a")), { a: "10" }, { a: "10.0" }],
    [false, under("$a"), { a: 10, note: "x" }, { a: 10, note: "y" }],
    [false, under("$a"), { a: 10 }, { a: 10, note: "y" }],
  ])("are the same: %s, under %j, of %j and %j", (same, conditions, a, b) => {
    expect(areSameParameters(conditions, a, b)).toBe(same);
  });
});

describe("a webhook", () => {
  test.each(["192.0.0.1", "192.0.2.1", "192.88.99.1", "198.51.100.1", "203.0.113.1", "3fff::1"])(
    "cannot be at the reserved address %s",
    (address) => expect(isPublicAddress(address)).toBe(false),
  );

  test.each(["11.0.0.1", "[2600::1]", "a.local.example.org", "example.org."])("may be at %s", (host) => {
    expect(webhookProblem(new URL(`https://${host}/`), [])).toBeUndefined();
  });
});
