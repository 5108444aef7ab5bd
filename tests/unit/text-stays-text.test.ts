import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { composeAlert } from "../../runtime/rules/alerts";
import { evaluate } from "../../runtime/rules/conditions";
import { compileTemplate } from "../../runtime/templates/compile";
import { render } from "../../runtime/templates/render";
import { eventDefinition, NOON, watchEntry } from "../support/factories";

const asStored = (value) => JSON.parse(JSON.stringify(value));

describe("in a JSON template", () => {
  const json = (text, scope) => JSON.parse(render(asStored(compileTemplate(text)), scope, "json"));

  test.each([
    ["1,[],true", "1,[],true"],
    ['1], "admin": [true', '1], "admin": [true'],
    ["open", "open"],
    ["007", "007"],
    ["", ""],
    ["12.5", 12.5],
    ['{"a":[1]}', { a: [1] }],
    ['"quoted"', "quoted"],
    [false, false],
    [
      ["a", 1],
      ["a", 1],
    ],
    [null, null],
    [undefined, null],
  ])("%j outside a string is the one value %j", (v, value) => {
    expect(json('{"row": [{{=it.v}}]}', { v })).toEqual({ row: [value] });
  });

  test.each([
    [
      '{"a":1, {{=it.n}}: {{=it.n}}, {{=it.text}}: [0, {{=it.n}}], {{=it.none}}: 2}',
      { a: 1, 5: 5, "x,y": [0, 5], "": 2 },
    ],
    ['{"a": [{"b": 1}, {{=it.n}}], {{=it.list}}: 1}', { a: [{ b: 1 }, 5], '["1,2",3]': 1 }],
    ['{"a": [{{~it.list :x:i}}{{?i}},{{?}}{{=x}}{{~}}]}', { a: ["1,2", 3] }],
    [`{"a": [{{~it.list :x:i}}{{=i ? ', ' : ''}}"{{=x}}"{{~}}]}`, { a: ["1,2", "3"] }],
    [`{"a": {{=it.n ? 'yes' : ''}}, "b": {{=it.none ? 'yes' : ''}}}`, { a: "yes", b: "" }],
    ['{"a": {{?it.n}}"{{=it.text}}"{{??}}0{{?}}, "b": {{!it.text}}}', { a: "x,y", b: "x,y" }],
    ['{"a": {{=JSON.stringify(it.list)}}, "b": {{=it.n.toFixed(1)}}}', { a: ["1,2", 3], b: 5 }],
    ['{"a": "{{=it.none}}{{=it.text}}{{=it.n}}", "b": {{=it.n}}{{=it.n}}}', { a: "x,y5", b: 55 }],
    ['{"a": "C:\\{{=it.quote}}", "b": {{=it.text}}}', { a: 'C:\\",', b: "x,y" }],
  ])("%s keeps its shape", (text, value) => {
    expect(json(text, { n: 5, text: "x,y", list: ["1,2", 3], quote: '",' })).toEqual(value);
  });

  test("no text changes the shape", { tags: "slow" }, () => {
    const text = fc.oneof(fc.string({ unit: fc.constantFrom(...'"\\,:[]{} 1a\n') }), fc.json());
    fc.assert(
      fc.property(text, (v) => {
        const [first, row, object, last] = json('["{{=it.v}}", [{{=it.v}}, {{!it.v}}], { {{=it.v}}: 1}, 7]', { v });
        expect([first, row.length, Object.values(object), last]).toEqual([v, 2, [1], 7]);
      }),
      { seed: 5, numRuns: 500 },
    );
  });
});

describe("an alert keeps", () => {
  const members = [
    { name: "Ana", phone: "111", tags: ["a", "b"] },
    { name: "Bo", phone: "222", tags: [] },
  ];
  const reading = { members, owner: { name: "Cy", street: "Elm" }, pin: "4711", one: 1 };
  const kept = (fields, attributes) =>
    composeAlert(
      { ...watchEntry(), event: asStored(eventDefinition(fields)), principalValue: "f-1" },
      { kind: "fired", time: NOON, attributes, cause: "m1" },
      NOON,
    ).alert;
  const saying = (body) => ({ templates: { body }, supportedTargets: { email: "body" } });

  test.each([
    ["{{=it.members[0].name}}", { members: [{ name: "Ana" }] }],
    ["{{=it.members[1].name}}", { members: [null, { name: "Bo" }] }],
    ["{{=(it.members)[0]?.tags[0]}}", { members: [{ tags: ["a"] }] }],
    ["{{=it.members[9].name}}", { members: [] }],
    ["{{=it.members.length}}", { members: [null, null] }],
    ["{{~it.members :m}}{{=m.name}}{{~}}", { members: [{ name: "Ana" }, { name: "Bo" }] }],
    ["{{~it.members || [] :m}}{{~m.tags :m}}{{=m}}{{~}}{{~}}", { members: [{ tags: ["a", "b"] }, { tags: [] }] }],
    ["{{=it.members[it.one].name}}", { members: [{ name: "Ana" }, { name: "Bo" }], one: 1 }],
    ["{{?it.owner}}{{=it.owner.name}}{{?}}", { owner: { name: "Cy" } }],
    ["{{=it.owner && it.owner.name}}", { owner: { name: "Cy" } }],
    ["{{=it.owner != null}} {{=!it.members}}", { owner: {}, members: [] }],
    ["{{=it.pin.length}} {{=it.pin[1]}}", { pin: "*7**" }],
    ["{{=it.pin.x}}{{=it.one.x}}", { pin: "", one: null }],
    ["{{=it.members}}", { members }],
    ["{{=it.owner ?? 'nobody'}}", { owner: reading.owner }],
  ])("for %s only %j, which renders the same", (text, attributes) => {
    const alert = kept(saying(text), reading);
    expect(alert.attributes).toEqual(attributes);
    const template = compileTemplate(text);
    expect([alert.messages.body, render(template, attributes)]).toEqual(Array(2).fill(render(template, reading)));
  });

  test.each([
    [{ fact: "members.0.name", operator: "equal", value: "Ana" }, { members: [{ name: "Ana" }] }],
    [{ fact: "members", path: "$.length", operator: "equal", value: 2 }, { members: [null, null] }],
    [{ fact: "members", operator: "exists", value: true }, { members: [] }],
    [{ fact: "members.0.tags", operator: "contains", value: "b" }, { members: [{ tags: ["a", "b"] }] }],
  ])("for %j only %j", (leaf, attributes) => {
    expect(kept({ conditions: { all: [leaf] } }, reading).attributes).toEqual(attributes);
  });

  test("enough for its conditions and templates to say the same", { tags: "slow" }, () => {
    const key = fc.constantFrom("a", "b", "0", "1", "length");
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom(0, 1, "", "ab", null),
        fc.array(tie("value"), { maxLength: 3 }),
        fc.dictionary(key, tie("value")),
      ),
    }));
    const path = fc.tuple(fc.constantFrom("a", "b"), fc.array(key, { maxLength: 2 })).map((keys) => keys.flat());
    const leaf = fc
      .tuple(path, fc.constantFrom(["exists", true], ["equal", 1], ["contains", 1], ["changed", true]))
      .map(([keys, [operator, value]]) => ({ fact: keys.join("."), operator, value }));
    const read = path.map((keys) => `it${keys.map((name) => `['${name}']`).join("")}`);
    const text = fc
      .tuple(read, read, key, fc.nat(5))
      .map(
        ([x, y, name, form]) =>
          [
            `{{=${x}}}`,
            `{{?${x}}}{{=${y}}}{{?}}`,
            `{{~${x} :e:i}}{{=i}}{{=e['${name}']}}{{~}}`,
            `{{=${x}[${y}]}}`,
            `{{=(${x} && ${y})['${name}']}}`,
            `{{=(${x} === null ? ${y} : ${x} ?? ${y})['${name}']}}`,
          ][form],
      );
    const facts = fc.record({ a: value, b: value, __old: fc.record({ a: value, b: value }) });
    fc.assert(
      fc.property(leaf, text, facts, (one, body, whole) => {
        const conditions = { all: [one] };
        const { attributes, messages } = kept({ conditions, ...saying(body) }, whole);
        expect(evaluate(conditions, attributes, {})).toBe(evaluate(conditions, whole, {}));
        const template = compileTemplate(body);
        expect([messages.body, render(template, attributes)]).toEqual(Array(2).fill(render(template, whole)));
      }),
      { seed: 3, numRuns: 1500 },
    );
  });
});
