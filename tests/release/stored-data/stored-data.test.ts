// Today's functions take over tables that the release wrote. The tests look only at the API and at what is sent, so
// they hold for any way of storing things. They run in order, and record.ts shows how each user got their state.
import { once } from "node:events";
import { createServer } from "node:http";
import path from "node:path";
import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { type LocalCloud, startLocalCloud } from "../../../local";
import { eventually } from "../../support/helpers";
import { driverOf, PHONES } from "./driver";
import { restore } from "./restore";

const webhookCalls = [];
const receiver = createServer(async (request, response) => {
  webhookCalls.push({ headers: request.headers, body: await text(request) });
  response.end();
});

let cloud: LocalCloud;
let service: ReturnType<typeof driverOf>;
let stored: Awaited<ReturnType<typeof restore>>;

beforeAll(async () => {
  await once(receiver.listen(0, "127.0.0.1"), "listening");
  cloud = await startLocalCloud({ program: path.join(__dirname, "program.ts"), schedules: false });
  service = driverOf(cloud);
  stored = await restore(cloud, `http://127.0.0.1:${receiver.address().port}/alerts`);
});

afterAll(async () => {
  await cloud?.stop();
  receiver.close();
});

const sentTo = async (address: string) =>
  (await cloud.outbox()).filter(({ to }) => to === address).map(({ body }) => body);
const history = async (user: string) => (await service.alertsOf(user)).map(({ messages }) => messages.text).reverse();
const statusOf = (user: string) => service.call("GET", `/subscriptions/${stored.subscriptions[user]}/status`);

/** Expects that the user's history has gained just these texts, and that just these were sent since the upgrade. */
function expectNews(user: string, texts: string[], address = PHONES[user] ?? `alerts/${user}`) {
  const old = stored.answers.find(({ path }) => path === `/users/${user}/alerts`).body.results;
  return eventually(async () => {
    expect((await history(user)).slice(old.length)).toEqual(texts);
    expect((await sentTo(address)).sort()).toEqual(texts.toSorted());
  });
}

/** An answer without its sentences, which may be reworded, and without a webhook's id, which depends on the port. */
const factsOf = (answer: object) =>
  JSON.parse(JSON.stringify(answer), function (key, value) {
    return ["summary", "reason", "heldBackBy"].includes(key) || (key === "id" && "url" in this) ? undefined : value;
  });

test("the recording holds every kind of item and of job", () => {
  const prefix = (key: string) => (key.startsWith("type:") ? key : key.split(":")[0]);
  expect([...new Set(stored.config.map(({ pk, sk }) => `${prefix(pk)} ${prefix(sk)}`))].sort()).toEqual(
    ["ES type:ES", "O type:O", "E type:E", "ES E", "S type:S", "E S", "U S", "U count", "U preferences", "U spent"]
      .concat("W type:W", "EP type:EP", "J type:J", "deployment type:D")
      .sort(),
  );
  const jobs = stored.config.filter(({ sk }) => sk === "type:J").map(({ doc }) => JSON.parse(doc).kind);
  expect(jobs.sort()).toEqual(["erasure", "release", "retiming"]);
  expect(stored.config.map(({ pk }) => pk)).toContain("W:fridges:shared:1");
});

test("the API answers all that the release answered", async () => {
  for (const { path, body } of stored.answers)
    expect(await service.call("GET", path), path).toMatchObject(factsOf(body));
  const { results } = await service.call("GET", "/events/warm/subscriptions");
  const crowd = Object.entries(stored.subscriptions).flatMap(([user, id]) => (user.startsWith("crowd") ? id : []));
  expect(results.map(({ id }) => id)).toEqual(expect.arrayContaining(crowd));
  expect(await cloud.outbox()).toEqual([]);
});

describe("once the stack is up and the sweeper runs", () => {
  beforeAll(async () => {
    await stored.provision();
    await stored.refillRetryQueue();
    // The first run works out the edited event's timer, and the second finds it due.
    await service.sweep();
    await service.sweep();
  });

  describe.concurrent("an alarm", () => {
    test("that is firing stays silent, then clears on each of its targets", async () => {
      await service.report("firing", 10, 6);
      expect((await statusOf("firing")).state).toBe("firing");
      await service.report("firing", 4);
      for (const to of [PHONES.firing, "alerts/firing", "kim@example.org"])
        await expectNews("firing", ["resolved 4"], to);
      for (const to of ["phone-1", "tickets"]) {
        await eventually(async () => expect(await sentTo(to)).toEqual([expect.stringContaining("resolved 4")]));
      }
    });

    test("that a table's row fired stays silent, then clears", async () => {
      await service.writeRow(11);
      await service.writeRow(90);
      await expectNews("row", ["resolved 90"]);
    });

    test.each(["ok", "recovered"])("that is %s fires once", async (user) => {
      await service.report(user, 4, 10, 11);
      await expectNews(user, ["fired 10"]);
    });

    test("that is disabled stays silent until it is enabled", async () => {
      await service.report("disabled", 10);
      await service.call("PATCH", `/subscriptions/${stored.subscriptions.disabled}`, { enabled: true });
      await service.report("disabled", 11);
      await expectNews("disabled", ["fired 11"]);
    });

    test("that is pending fires, and its webhook is signed with the secret that the user has", async () => {
      await expectNews("pending", ["fired 9"]);
      await eventually(() => expect(webhookCalls).toHaveLength(1));
      const [{ body, headers }] = webhookCalls;
      expect(new Webhook(stored.webhookSecret).verify(body, headers)).toMatchObject({ data: { message: "fired 9" } });
    });

    test("with reminders sends the next one, then clears", async () => {
      await expectNews("reminded", ["reminder 9"]);
      await service.report("reminded", 4);
      await expectNews("reminded", ["reminder 9", "resolved 4"]);
    });

    test("that was acknowledged sends no reminder, and clears", async () => {
      await service.report("acknowledged", 10, 4);
      await expectNews("acknowledged", ["resolved 4"]);
    });

    test("that waits for a reading fires when none has come", () => expectNews("armed", ["fired"]));

    test("that fired for lack of a reading clears with the next", async () => {
      await service.report("absent", 4);
      await expectNews("absent", ["resolved"]);
    });

    test("on the second watch page keeps its state and its parameters", async () => {
      await service.report("shared", 21, 4);
      await expectNews("crowd-34", ["resolved 4"]);
      await expectNews("crowd-33", ["fired 21", "resolved 4"]);
      await expectNews("crowd-1", []);
    });
  });

  describe.concurrent("unfinished work", () => {
    test.each(["deferred", "retrying"])("the %s delivery goes out once", async (user) => {
      await eventually(async () =>
        expect((await service.alertsOf(user))[0].deliveries).toMatchObject([{ status: "sent" }]),
      );
      expect(await sentTo(PHONES[user])).toEqual(["fired 9"]);
    });

    test("an edited event's timer is worked out again", () => expectNews("retimed", ["fired 9"]));

    test("the erasure is finished", async () => {
      expect(await service.alertsOf("erased")).toEqual([]);
      await expect(statusOf("erased")).rejects.toThrow("answered 404");
    });

    test("what was spent of a daily limit still counts", async () => {
      const statuses = async () => (await service.alertsOf("spent")).map(({ deliveries }) => deliveries[0]?.status);
      await service.report("spent", 4);
      await eventually(async () => expect(await statuses()).toEqual(["sent", "sent"]));
      await service.report("spent", 10);
      await eventually(async () => expect(await statuses()).toEqual(["suppressed", "sent", "sent"]));
    });
  });

  test("a subscription still cannot be made twice, and can be deleted and made again", async () => {
    const draft = {
      user: { id: "ok" },
      principalValue: "ok",
      ruleParameterValues: { max: 8 },
      targets: { mqtt: [{ topic: "alerts/again" }] },
    };
    await expect(service.call("POST", "/events/warm/subscriptions", draft)).rejects.toThrow("answered 409");
    await service.call("DELETE", `/subscriptions/${stored.subscriptions.ok}`);
    await service.call("POST", "/events/warm/subscriptions", draft);
    await service.report("ok", 12);
    await eventually(async () => expect(await sentTo("alerts/again")).toEqual(["fired 12"]));
  });
});
