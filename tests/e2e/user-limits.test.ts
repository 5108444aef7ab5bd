import { expect, test } from "vitest";
import { api, cloud, unique } from "../support/cloud";
import { newAddress, scenarioOn } from "../support/scenario";
import { signIn } from "../support/sign-in";

const event = { supportedTargets: { email: "text", webhook: "text" } };
/** No reading comes, so none is ever called. */
const webhooks = (count) => Array.from({ length: count }, () => ({ url: `http://127.0.0.1/${unique("hook")}` }));
const refusal = (reason) => ({ status: 400, body: { detail: expect.stringContaining(reason) } });

test.concurrent("a user gets 100 endpoints, erasing gives none back that day, and an admin is not held to it", async () => {
  const { eventId } = await scenarioOn(cloud).createSource({ event });
  const things = ["a", "b", "c", "d", "e"];
  const kim = await signIn(cloud, { things });
  const email = [{ address: newAddress() }];
  for (const thing of things) {
    const targets = thing === "a" ? { email, webhook: webhooks(19) } : { webhook: webhooks(20) };
    expect((await kim.watch(eventId, thing, { targets })).status).toBe(201);
  }
  const another = { address: newAddress() };
  expect(await kim.watch(eventId, kim.id, { targets: { email: [another] } })).toMatchObject(refusal("limit of 100"));

  expect((await kim.call("DELETE", "/users/me")).status).toBe(204);
  const location = (await kim.watch(eventId, kim.id, { targets: { email } })).headers.location;
  expect(await kim.call("POST", `${location}/targets/email`, another)).toMatchObject(refusal("limit of 100"));
  expect((await api("POST", `${location}/targets/email`, another)).status).toBe(201);
});

test.concurrent("a user's webhook secrets are counted even when the request is refused", async () => {
  const { eventId } = await scenarioOn(cloud).createSource();
  const kim = await signIn(cloud);
  const watch = (count) => kim.watch(eventId, kim.id, { targets: { webhook: webhooks(count) } });
  for (let request = 0; request < 25; request++) expect(await watch(20)).toMatchObject(refusal("lacks webhook"));
  expect(await watch(1)).toMatchObject(refusal("limit of 500"));
});
