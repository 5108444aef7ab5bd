import { expect, test, vi } from "vitest";
import { CDF, httpApiOn } from "../support/http-api";
import { InMemory, under } from "../support/in-memory";
import { PUSH_APPLICATION } from "../support/settings";

async function setUp() {
  const service = new InMemory();
  await service.addSource();
  const event = await service.addEvent({ conditions: under(5), supportedTargets: { sms: "text", push_gcm: "text" } });
  await service.subscribe(event, "s-1", { userId: "kim@example.org" });
  // Each endpoint's ARN sorts before the last one's, as a random one may.
  let left = 9;
  const make = async ({ spec, resources }) =>
    spec.token === "bad" ? { problem: "Refused." } : { arn: resources.arn ?? `${PUSH_APPLICATION}/${left--}` };
  const services = { endpoints: { make } };
  const [cdf, plain] = [httpApiOn(service, { accept: CDF, services }), httpApiOn(service, { services })];
  const addPush = (token) =>
    cdf("POST", "/subscriptions/s-1/targets/push_gcm", { platformApplicationArn: PUSH_APPLICATION, token });
  return { cdf, plain, addPush };
}

test("only the dialect shows a topic and subscription ARNs, and they are the same each time", async () => {
  const { cdf, plain, addPush } = await setUp();
  await cdf("POST", "/subscriptions/s-1/targets/sms", { phoneNumber: "5555555555" });
  for (const token of ["t-1", "bad"]) await addPush(token);
  const { body } = await cdf("GET", "/subscriptions/s-1");
  expect(body.sns.topicArn).toMatch(/^arn:aws:sns:eu-west-1:000000000000:[\w-]{1,256}$/);
  const subscriptionArn = expect.stringMatching(`^${body.sns.topicArn}:[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`);
  const { sms, push_gcm: push } = body.targets;
  expect(sms).toEqual([{ phoneNumber: "5555555555", subscriptionArn }]);
  expect(push.map((target) => target.subscriptionArn)).toEqual([subscriptionArn, undefined]);
  expect(push[0].subscriptionArn).not.toBe(sms[0].subscriptionArn);
  expect((await cdf("GET", "/users/kim@example.org/subscriptions")).body.results).toEqual([body]);
  expect(JSON.stringify((await plain("GET", "/subscriptions/s-1")).body)).not.toMatch(/topicArn|subscriptionArn/);
});

test("push targets keep the order in which they were added, even if one is given again", async () => {
  const { cdf, addPush } = await setUp();
  for (const token of ["b", "c", "a", "b"]) await addPush(token);
  expect((await cdf("GET", "/subscriptions/s-1")).body.targets.push_gcm.map(({ token }) => token)).toEqual([..."bca"]);
});

test.each([{ bl: 5 }, '{"bl":5}'])("/messages/iotcore publishes %j as an object", async (payload) => {
  const publish = vi.fn();
  const cdf = httpApiOn(new InMemory(), { accept: CDF, services: { debugRoutes: true, publish } });
  expect((await cdf("POST", "/messages/iotcore", { topic: "test/iotcore", payload })).status).toBe(204);
  expect(publish.mock.calls).toEqual([["test/iotcore", '{"bl":5}']]);
});
