import { describe, expect, test } from "vitest";
import * as z from "zod";
import { decimalText, Flag, Id, PrincipalValue, wholeNumber } from "../../runtime/model/fields";
import { fieldOf, jsonBytes, nestsDeeperThan, parseJson } from "../../runtime/model/json";
import { filterCovers, TopicFilter, TopicName } from "../../runtime/model/mqtt";
import { exactObject, parse } from "../../runtime/model/parse";
import { addressOf, flattenTargets, Targets, targetKey } from "../../runtime/model/target";
import { toEpochMs } from "../../runtime/model/time";
import { iotRuleSql, streamViewProblem } from "../../runtime/model/wiring";
import { NOON, topicSource } from "../support/factories";

describe("a time", () => {
  test.each([
    "2026-05-04T12:00:00Z",
    "2026-05-04 12:00:00",
    " 2026-05-04t12:00z ",
    "2026-05-04T17:30:00+05:30",
    "2026-05-04T08:00:00-0400",
    "2026-05-04T14:00:00,000000+02",
    NOON,
    NOON / 1000,
    `${NOON}`,
    `${NOON / 1000}.0`,
  ])("%j is noon", (value) => {
    expect(toEpochMs(value)).toBe(NOON);
  });

  test("keeps its milliseconds", () => {
    expect([NOON / 1000 + 0.25, "2026-05-04T12:00:00.250999Z"].map(toEpochMs)).toEqual([NOON + 250, NOON + 250]);
  });

  test.each(["", "May 4", "04/05/2026", "2026-02-29", "2026-05-04T25:00Z", -1, 1e30, Number.NaN, true, null])(
    "%j is not one",
    (value) => {
      expect(toEpochMs(value)).toBeUndefined();
    },
  );
});

describe("a field", () => {
  const schemas = { Id, PrincipalValue, Flag, count: wholeNumber(1, 50), TopicName, TopicFilter };

  test.each([
    ...["google|42", "x.y+z@example.org", "us-east-2:9c", "さくら", "a/b #c", "x".repeat(256)].map((id) => [
      "Id",
      id,
      id,
    ]),
    ["PrincipalValue", " 007 ", " 007 "],
    ["PrincipalValue", 0, "0"],
    ["PrincipalValue", 1e-7, "0.0000001"],
    ["Flag", "FALSE", false],
    ["Flag", "true", true],
    ["count", "50", 50],
    ["TopicName", "alerts/a b/ü", "alerts/a b/ü"],
    ["TopicFilter", "$aws/things/+/shadow/#", "$aws/things/+/shadow/#"],
  ])("%s reads %j", (name, input, output) => {
    expect(parse(schemas[name], input)).toBe(output);
  });

  test.each(
    Object.entries({
      Id: ["", ".", "..", "a\nb", "\ud800", "x".repeat(257), 5],
      PrincipalValue: ["", 2 ** 53, true, null],
      Flag: ["yes", "", 1],
      count: ["", "0", "51", "1.5", "1e1"],
      TopicName: ["", "a/+", "a/#", "$aws/x", "a\0", "1/2/3/4/5/6/7/8/9", "ü".repeat(129)],
      TopicFilter: ["a' WHERE 1=1", 'a"', "a\\", ["$", "{topic()}"].join(""), "a/#/b", "a/b+"],
    }).flatMap(([name, inputs]) => inputs.map((input) => [name, input])),
  )("%s refuses %j", (name, input) => {
    expect(() => parse(schemas[name], input, "field")).toThrow(/^field: \S/);
  });

  test.each([
    ["1e21", "1000000000000000000000"],
    ["-2.50E-2", "-0.025"],
    ["+0012.3400", "12.34"],
    ["123.456e2", "12345.6"],
    ["-0.0", "0"],
  ])("%s in plain digits is %s", (number, text) => {
    expect(decimalText(number)).toBe(text);
  });
});

describe("JSON", () => {
  test.each([
    ["\uFEFF[1]", [1]],
    ["[9007199254740991, -9007199254740995, 1e999]", [9007199254740991, "-9007199254740995", "1e999"]],
    ["[0.30000000000000004]", [0.30000000000000004]],
    ['{"12345678901234567890": "\\" 12345678901234567890"}', { "12345678901234567890": '" 12345678901234567890' }],
  ])("%s loses no digit", (text, value) => {
    expect(parseJson(text)).toEqual(value);
  });

  test.each([
    ["a.b", "named"],
    ["a.list.0", 7],
    ["a.list.x", undefined],
    ["a.b.length", undefined],
    ["toString", undefined],
    ["a.__proto__", undefined],
  ])("has the field %s: %j", (name, value) => {
    expect(fieldOf({ "a.b": "named", a: { b: "nested", list: [7] } }, name)).toBe(value);
  });

  test("is measured in bytes and levels", () => {
    expect(jsonBytes("é")).toBe(4);
    expect([1, 2].map((levels) => nestsDeeperThan({ a: [null] }, levels))).toEqual([true, false]);
  });
});

test.each([
  ["a/+/c", "a/b/c", true],
  ["a/+", "a/", true],
  ["a/#", "a", true],
  ["a/#", "a/+/#", true],
  ["a/+", "a", false],
  ["a/+", "a/b/c", false],
  ["a/+", "a/#", false],
  ["a/b", "a/+", false],
  ["a/#", "ab/c", false],
])("the filter %s covers %s: %s", (filter, inner, covers) => {
  expect(filterCovers(filter, inner)).toBe(covers);
});

describe("a target", () => {
  const targetOf = (type, fields) => flattenTargets(parse(Targets, { [type]: [fields] }))[0].draft;

  test.each([
    ["sms", { phoneNumber: "+1 (415) 555-0142" }, "+14155550142"],
    ["sms", { phoneNumber: "tel:+44 (0)20 7946.0018" }, "+442079460018"],
    ["sms", { phoneNumber: "\u202a+1\u00a0415\u2011555\u20110142\u202c" }, "+14155550142"],
    ["email", { address: " O'Neil+cat@example.org " }, "O'Neil+cat@example.org"],
    ["mqtt", { topic: " alerts/ana " }, "alerts/ana"],
    ["dynamodb", { tableName: "inbox", attributeMapping: { userId: "pk" } }, "inbox"],
    ["push_apns", { platformApplicationArn: "arn", token: "abc" }, "abc"],
  ])("%s %j is addressed as %s", (type, fields, address) => {
    expect(addressOf(targetOf(type, fields))).toBe(address);
  });

  test.each([
    ["sms", "phoneNumber", "415 555 0142"],
    ["sms", "phoneNumber", "+1 415 555 0142 ext 3"],
    ["email", "address", "ana@localhost"],
    ["email", "address", "a@example.org, b@example.org"],
    ["email", "address", "a@example.org\nBcc: b@example.org"],
    ["mqtt", "topic", "alerts/#"],
    ["dynamodb", "tableName", "a b"],
    ["dynamodb", "attributeMapping", {}],
    ["push_gcm", "token", " "],
  ])("%s refuses the %s %j", (type, field, value) => {
    expect(() => targetOf(type, { [field]: value })).toThrow(`${type}[0].${field}: `);
  });

  test("is the same in another case only if it is an email address", () => {
    const keys = (type, field, values) => new Set(values.map((value) => targetKey(targetOf(type, { [field]: value }))));
    expect(keys("email", "address", ["Ana@Example.org", "ana@example.org"]).size).toBe(1);
    expect(keys("mqtt", "topic", ["alerts/Ana", "alerts/ana"]).size).toBe(2);
  });
});

describe("wiring", () => {
  test("keeps a source's id out of the SQL's syntax", () => {
    const sql = iotRuleSql("x' FROM '#", "feeders/+");
    expect(sql.match(/'[^']*'/g)).toEqual(["'78272046524f4d202723'", "'base64'", "'feeders/+'"]);
  });

  test.each([
    ["iotCore.mqttTopic", { mqttTopic: "it's/+" }, {}],
    ["iotCore.attributes.food", { attributes: { food: "a' AS b" } }, {}],
    ["iotCore.attributes.food", { attributes: { food: "get_thing_shadow(x)" } }, {}],
    ["iotCore.principalValue", { principalValue: "topic(0)" }, {}],
    ["principal", {}, { principal: "a, b" }],
  ])("refuses an IoT source whose %s is not plain: %j", (field, iotCore, fields) => {
    expect(() => topicSource(iotCore, fields)).toThrow(`${field}: `);
  });

  test.each(["KEYS_ONLY", "OLD_IMAGE"])("names the view type %s and the fix", (view) => {
    expect(streamViewProblem(view)).toMatch(new RegExp(`${view}.*NEW_AND_OLD_IMAGES`));
  });

  test.each(["NEW_IMAGE", "NEW_AND_OLD_IMAGES"])("accepts the view type %s", (view) => {
    expect(streamViewProblem(view)).toBeUndefined();
  });
});

describe("a refusal", () => {
  const Pet = exactObject({
    name: z.string().min(1).max(5).optional(),
    kind: z.enum(["cat", "dog"]).optional(),
    meals: z.array(exactObject({ grams: z.number().min(1) })).optional(),
  });

  test.each([
    [[], "body: It is an array. Give an object."],
    [{ name: null }, "name: It is null. Give text."],
    [{ name: "" }, "name: It is empty. Give it a value."],
    [{ name: "Whiskers" }, "name: It is over the limit of 5 characters. Stay within that."],
    [{ kind: "eel" }, "kind: It is not a known value. Use one of: cat, dog."],
    [{ meals: [{ grams: 1 }, {}] }, "meals[1].grams: It is missing. Give a number."],
    [{ meals: [{ grams: 0 }] }, "meals[0].grams: It is too small. Give at least 1."],
    [{ meal: [] }, 'body: "meal" is not a known field. Did you mean "meals"?'],
    [{ colour: 1 }, 'body: "colour" is not a known field. Use only: name, kind, meals.'],
  ])("of %j names the field, the cause and the fix", (input, message) => {
    expect(() => parse(Pet, input)).toThrow(expect.objectContaining({ kind: "invalid", message }));
  });

  test("lists ten problems at most", () => {
    expect(() => parse(Pet, { meals: Array(500).fill({}) })).toThrow(
      expect.objectContaining({ problems: expect.objectContaining({ length: 10 }) }),
    );
  });
});
