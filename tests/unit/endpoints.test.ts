import { describe, expect, test } from "vitest";
import { targetView } from "../../runtime/api/views/target";
import { pushChannel } from "../../runtime/delivery/channels/push";
import { reconcileEndpoint } from "../../runtime/management/endpoints";
import { snsEndpoints } from "../../runtime/management/sns-endpoints";
import { resume } from "../../runtime/management/unfinished-work";
import { endpointId, endpointOf } from "../../runtime/model/endpoint";
import { awsError, clientAnswering } from "../support/aws-errors";
import { InMemory } from "../support/in-memory";

const APPLICATION = "arn:aws:sns:us-east-1:111122223333:app/GCM/shop";
const PHONE = { type: "push_gcm", platformApplicationArn: APPLICATION, token: "token-1" };
const MESSAGE = { alert: { messages: {}, eventName: "Low" }, textWithin: () => "Low" };
const targets = { emailTopicArnPrefix: "arn:aws:sns:us-east-1:111122223333:alerts-1-" };

const invalid = (words) => awsError("InvalidParameterException", `Invalid parameter: ${words}`);

/** One target's endpoint, with an SNS that gives AWS's answers. */
function endpointFor(target) {
  const service = new InMemory();
  const [spec, held] = [endpointOf(target), new Map()];
  const id = endpointId(spec);
  let made = 0;
  const answers = {
    CreatePlatformEndpoint({ Token, CustomUserData }) {
      const [existing] = [...held].find(([, attributes]) => attributes.Token === Token) ?? [];
      if (existing && held.get(existing).CustomUserData !== CustomUserData) {
        throw invalid(
          `Token Reason: Endpoint ${existing} already exists with the same Token, but different attributes.`,
        );
      }
      const EndpointArn = existing ?? `${APPLICATION.replace("app/", "endpoint/")}/${made++}`;
      if (!existing) held.set(EndpointArn, { Token, CustomUserData, Enabled: "true" });
      return { EndpointArn };
    },
    GetEndpointAttributes: ({ EndpointArn }) => ({ Attributes: held.get(EndpointArn) }),
    DeleteEndpoint: ({ EndpointArn }) => held.delete(EndpointArn),
    Publish({ TargetArn }) {
      if (!held.has(TargetArn)) throw invalid("TargetArn Reason: No endpoint found for the target arn specified");
    },
    CreateTopic() {},
    Subscribe: () => ({ SubscriptionArn: "subscription" }),
  };
  const snsFor = () => clientAnswering(answers);
  const management = service.invocation({ targets, endpoints: snsEndpoints(snsFor, targets) });
  return {
    ...{ service, answers, held, id },
    async use(by) {
      await service.store.commit([service.store.endpoints.changeUses(spec, by)]);
      await reconcileEndpoint(management, id, by > 0);
    },
    view: async () => targetView(target, { byId: await service.store.endpoints.byId([id]), awaitingCode: new Set() }),
    push: () => pushChannel(snsFor, service.store)(target, MESSAGE),
    sweep: () => service.sweep({ resume: (work) => resume(management, work) }),
  };
}

describe("a push endpoint", () => {
  test.each([
    ["the app's data", "user-7"],
    ["no data", undefined],
    ["another deployment's mark", "event-notifications arn:aws:sns:us-east-1:111122223333:alerts-2-"],
  ])("that exists with %s is used, and left as it is", async (_, CustomUserData) => {
    const it = endpointFor(PHONE);
    const { EndpointArn } = it.answers.CreatePlatformEndpoint({ Token: PHONE.token, CustomUserData });
    await it.use(1);
    expect(await it.view()).toMatchObject({ platformEndpointArn: EndpointArn, problem: undefined });
    expect(await it.push()).toEqual({ is: "sent" });
    await it.use(-1);
    expect([...it.held]).toEqual([[EndpointArn, { Token: PHONE.token, CustomUserData, Enabled: "true" }]]);
  });

  test("that we made goes with its last target", async () => {
    const it = endpointFor(PHONE);
    for (const by of [1, 1, -1]) await it.use(by);
    expect(it.held.size).toBe(1);
    await it.use(-1);
    expect(it.held.size).toBe(0);
  });

  test("that was stored with no word of who made it stays", async () => {
    const it = endpointFor(PHONE);
    const { EndpointArn } = it.answers.CreatePlatformEndpoint({ Token: PHONE.token });
    await it.use(1);
    await it.service.store.endpoints.settle(it.id, { arn: EndpointArn, madeAt: 1 });
    await it.use(-1);
    expect([it.held.size, await it.service.store.endpoints.get(it.id)]).toEqual([1, undefined]);
  });

  test("that was deleted is made again, and its message is retried", async () => {
    const it = endpointFor(PHONE);
    await it.use(1);
    it.held.clear();
    expect(await it.push()).toMatchObject({ is: "failing" });
    await it.sweep();
    expect(await it.push()).toEqual({ is: "sent" });
  });

  test("refuses for good a token or a message that is invalid", async () => {
    const it = endpointFor(PHONE);
    await it.use(1);
    it.answers.Publish = () => Promise.reject(invalid("Message Reason: Invalid notification for protocol GCM"));
    expect(await it.push()).toMatchObject({ is: "refused" });
    it.answers.CreatePlatformEndpoint = () => Promise.reject(invalid("Token Reason: cannot be empty"));
    await it.use(1);
    expect((await it.view()).problem).toBe("SNS does not accept this token.");
  });
});

test.each([
  [undefined, awsError("SubscriptionLimitExceededException", "Subscription limit exceeded", 403)],
  ["ana", invalid("Too many pending subscriptions")],
])("an address added by %s shows the quota of pending subscriptions until there is room", async (addedBy, error) => {
  const it = endpointFor({ type: "email", address: "ana@example.org", addedBy });
  const { Subscribe } = it.answers;
  it.answers.Subscribe = () => Promise.reject(error);
  await it.use(1);
  expect((await it.view()).problem).toContain("5,000 pending subscriptions");

  it.answers.Subscribe = Subscribe;
  await it.sweep();
  expect((await it.view()).problem).toBeDefined();
  it.service.now += 3_600_000;
  await it.sweep();
  expect(await it.view()).toMatchObject({ subscriptionArn: "Pending confirmation", problem: undefined });
  expect((await it.service.store.endpoints.get(it.id)).value.resources.subscriptionArn).toBe("subscription");
});
