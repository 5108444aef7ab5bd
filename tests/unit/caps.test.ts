import { expect, test } from "vitest";
import { reconcileEndpoint } from "../../runtime/management/endpoints";
import { subscribe } from "../../runtime/management/subscriptions";
import { endpointId } from "../../runtime/model/endpoint";
import { codeText, mailboxOf } from "../../runtime/rules/confirmation";
import { smsSegments } from "../../runtime/rules/sms-segments";
import { failingTimes, HOUR, MINUTE, SMS, subscribed } from "../support/dispatcher";
import { at, InMemory, under } from "../support/in-memory";

const eachMatch = { disableAlertThreshold: true, resolvedTargets: undefined };
const times = (count, value) => Array(count).fill(value);

test("a retry is not charged again, and the cap starts anew at midnight in UTC", async () => {
  const it = await subscribed({ event: eachMatch, targets: [{ ...SMS, addedBy: "ana" }] });
  it.answer = failingTimes(3);
  await it.report(1);
  await it.pass(10 * MINUTE);
  await it.report(...times(50, 1));
  expect(it.got.sms).toHaveLength(50);
  it.skip(11 * HOUR);
  await it.report(2);
  it.skip(HOUR);
  await it.report(3);
  expect(it.got.sms.slice(50)).toEqual(["fired 3"]);
});

test("what the user's own limit keeps back is not charged to the cap", async () => {
  const preferences = { dailyLimits: { sms: 0 } };
  const it = await subscribed({ event: eachMatch, targets: [{ ...SMS, addedBy: "ana" }], preferences });
  await it.report(...times(50, 1));
  await it.prefer({});
  await it.report(2);
  expect(it.got.sms).toEqual(["fired 2"]);
});

test.each([
  ["Kim+bowl@Example.org", "kim@example.org"],
  ["k.im@example.org", "k.im@example.org"],
  ["K.i.m+1@googlemail.com", "kim@gmail.com"],
])("%s is the mailbox %s", (address, mailbox) => expect(mailboxOf({ type: "email", address })).toBe(mailbox));

test("a code is charged as the one segment that it is", () => expect(smsSegments(codeText("000000"))).toBe(1));

async function addingEmail(addresses, { cap = 500, failures = 0 } = {}) {
  const service = new InMemory();
  await service.addSource();
  const event = await service.addEvent({ conditions: under(1) });
  await service.store.commit([service.store.deployment.put({ claims: 1, caps: { email: cap } })]);
  const asked = [];
  let failuresLeft = failures;
  const make = async ({ spec }) => {
    if (failuresLeft-- > 0) throw new Error("SNS is down.");
    asked.push(spec.address);
    return {};
  };
  const management = service.invocation({ targets: {}, endpoints: { make } });
  const targets = addresses.map((address) => ({ type: "email", address, addedBy: "ana" }));
  const wanted = { userId: "ana", principalValue: "f-1", enabled: true, ruleParameterValues: {}, targets };
  await subscribe(management, event, wanted);
  const reconcile = (address) => reconcileEndpoint(management, endpointId({ kind: "email", address, addedBy: "ana" }));
  return { service, asked, reconcile };
}

test("SNS asks no more addresses for a user than the email cap, and the rest on the next day", async () => {
  const addresses = ["a@example.org", "b@example.org", "c@example.org"];
  const { service, asked, reconcile } = await addingEmail(addresses, { cap: 2 });
  expect([asked.length, service.counts.Capped]).toEqual([2, 1]);
  expect([...service.tables.items.config.values()].flatMap(({ dueAt }) => dueAt ?? [])).toEqual([at("12h")]);
  service.now = at("12h");
  for (const address of addresses) await reconcile(address);
  expect(asked.toSorted()).toEqual(addresses);
});

test("a request that SNS failed starts no pause", async () => {
  const { asked, reconcile } = await addingEmail(["a@example.org"], { failures: 1 });
  expect(asked).toEqual([]);
  await reconcile("a@example.org");
  expect(asked).toEqual(["a@example.org"]);
});
