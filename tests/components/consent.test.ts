import { expect, test, vi } from "vitest";
import { readConfig } from "../../config";
import { components, deploy } from "./mock-stack";

const users = { issuer: "https://id.example.org", audience: ["app"] };
const service = (args, options?) => deploy(() => new components.NotificationService("alerts", args).apiUrl, options);

test.each([
  [undefined, 1],
  [false, 0],
  [true, 0],
])("confirmAddresses: %s gives %i warnings in a preview", async (confirmAddresses, count) => {
  const stderr = vi.spyOn(console, "warn").mockImplementation(() => {});
  await service({ users: { ...users, confirmAddresses } }, { preview: true });
  expect(stderr.mock.calls.filter(([text]) => text.includes("users.confirmAddresses"))).toHaveLength(count);
  stderr.mockRestore();
});

test.each([
  [false, { emailSender: "alerts@example.com" }, []],
  [true, { sms: false }, []],
  [true, { sms: false, emailSender: "alerts@example.com" }, ["ses:SendEmail"]],
  [true, {}, ["sns:Publish", "sms-voice:SendTextMessage"]],
])("with confirmAddresses: %s and %j, the user API may send by %j", async (confirmAddresses, targets, actions) => {
  const stack = await service({ users: { ...users, confirmAddresses }, targets });
  const statements = stack.policiesOf("alerts-user-api").flatMap(({ policy }) => policy.Statement);
  expect(statements.flatMap(({ Action }) => Action).filter((action) => /Publish|Send/.test(action))).toEqual(actions);
  expect(statements.filter(({ Action, Resource }) => Action.includes("sns:Publish") && Resource)).toEqual([]);
});

test.each([
  [{ users: { ...users, dailyLimits: { sms: -1 } } }, /users\.dailyLimits\.sms: /],
  [{ users: { ...users, dailyLimits: { emails: 1 } } }, /users\.dailyLimits.*"email"/],
  [{ targets: { smsCountries: ["GB"] } }, /targets\.smsCountries.*not a calling code/],
  [{ targets: { smsCountries: [4] } }, /targets\.smsCountries.*not a calling code/],
  [{ targets: { smsCountries: [] } }, /targets\.smsCountries: It is empty/],
])("%j fails and names the field", (args, message) => expect(service(args)).rejects.toThrow(message));

test("a stack may turn confirmation on before it has a user API", async () => {
  const read = async (value) => (await deploy(readConfig, { config: { "shop:users": JSON.stringify(value) } })).outputs;
  const safeguards = { confirmAddresses: true, dailyLimits: { sms: 10 } };
  expect(await read(safeguards)).toEqual({ protect: true });
  expect((await read({ ...users, ...safeguards })).users).toEqual({ ...users, ...safeguards });
  await expect(read({ ...safeguards, audience: ["app"] })).rejects.toThrow(/users\.issuer/);
});
