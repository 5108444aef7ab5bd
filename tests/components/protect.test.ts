import * as pulumi from "@pulumi/pulumi";
import { expect, test } from "vitest";
import { arn, components, deploy } from "./mock-stack";

const everything = { links: true, targets: { emailSender: "alerts@example.org" } };
const service = (protect) =>
  deploy(() => void new components.NotificationService("alerts", { ...everything, protect: protect() }));
const protectedIn = (stack) => stack.resources.flatMap(({ protect, name }) => (protect ? name : [])).sort();

test("by default Pulumi itself protects the keys, the queues of failures and the bucket", async () => {
  expect(protectedIn(await service(() => undefined))).toEqual(
    ["dead-letters", "failed-events", "links", "parked", "secrets"].map((it) => `alerts-${it}`),
  );
});

test.each([true, false])("as an output of %s, it reaches a step that goes before all that holds data", async (on) => {
  const stack = await service(() => pulumi.output(on));
  const guard = stack.one("Invocation");
  expect(JSON.parse(guard.inputs.input).protect).toBe(on);
  const holders = ["Table", "Key", "Queue", "Bucket"].flatMap((kind) => stack.all(kind));
  expect(holders).toHaveLength(10);
  expect(guard.dependencies).toEqual(expect.arrayContaining(holders.map(({ urn }) => urn)));
  expect(protectedIn(stack)).toEqual([]);
});

test("Pulumi's own option spares what an edit or one more source replaces", async () => {
  const stack = await deploy(() => {
    const { processor } = new components.NotificationService("alerts", {}, { protect: true });
    for (let n = 0; n < 9; n++) {
      const args = { processor, principal: "serial", events: {}, sqs: { queue: { arn: arn("sqs", `in-${n}`) } } };
      new components.EventSourceIntegration(`s${n}`, args, { protect: true });
    }
  });
  const replaced = [stack.one("Invocation", "s0-edit"), stack.one("Policy"), stack.one("RolePolicyAttachment")];
  expect(replaced.map(({ protect }) => protect)).toEqual([false, false, false]);
  expect(stack.one("Invocation", "s0-definition").protect).toBe(true);
}, 30_000);
