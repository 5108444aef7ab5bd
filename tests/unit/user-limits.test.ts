import { expect, test } from "vitest";
import { countEndpoints, countSecrets } from "../../runtime/management/user-limits";
import { at, InMemory, under } from "../support/in-memory";

const many = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const email = (n) => ({ type: "email", address: `kim${n}@example.org` });
const webhook = (n) => ({ type: "webhook", url: `https://example.org/${n}` });
const push = (n) => ({ type: "push_gcm", platformApplicationArn: "app", token: `token-${n}` });

function setUp(targets = {}) {
  const service = new InMemory();
  const management = service.invocation({ targets });
  return { service, management, add: (wanted, user = "kim") => countEndpoints(management, user, wanted) };
}

test("addresses, tokens and URLs share one limit for each user, and repeats count once", async () => {
  const { add } = setUp();
  await add([...many(40, email), ...many(30, push), ...many(30, webhook)]);
  await add([{ type: "email", address: "KIM1@example.org" }, push(1), { type: "sms", phoneNumber: "+12065550100" }]);
  for (const make of [email, push, webhook]) await expect(add([make(99)])).rejects.toThrow("limit of 100");
  await add([email(99)], "lee");
});

test("mail through SES needs no endpoint", async () => {
  const { service, add } = setUp({ emailSender: "alerts@example.org" });
  await add(many(101, email));
  expect(service.calls).toEqual([]);
});

test("requests that run side by side cannot pass the limit together", async () => {
  const { add } = setUp();
  const results = await Promise.allSettled(many(8, (batch) => add(many(20, (n) => email(batch * 20 + n)))));
  expect(results.filter(({ status }) => status === "fulfilled")).toHaveLength(5);
});

test("the next day, what a user still has counts, and what they removed does not", async () => {
  const { service, add } = setUp();
  await service.addSource();
  const event = await service.addEvent({ conditions: under(1) });
  await add(many(100, webhook));
  await service.subscribe(event, "kim", { targets: many(20, webhook) });
  service.now = at("12h");
  await add(many(80, email));
  await expect(add([email(80)])).rejects.toThrow("limit of 100");
  await add([webhook(3)]);
});

test("a day's secrets are limited, by a count that names nobody and expires with the day", async () => {
  const { service, management } = setUp();
  const seal = (count) =>
    countSecrets(
      management,
      "kim",
      many(count, (n) => ({ draft: webhook(n) })),
    );
  for (let request = 0; request < 25; request++) await seal(20);
  service.now = at("11h59m");
  await expect(seal(1)).rejects.toThrow("limit of 500");
  const stored = [...service.tables.items.config.values()];
  expect(stored).toMatchObject([{ expiresAt: at("12h") / 1000 }]);
  expect(JSON.stringify(stored)).not.toContain("kim");
  service.now = at("12h");
  await seal(1);
});
