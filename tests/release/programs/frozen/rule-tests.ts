import type { EventArgs } from "pulumi-event-notifications";
import { assertRule } from "pulumi-event-notifications/testing";

const doorOpen: EventArgs = {
  name: "Door left open",
  conditions: { all: [{ fact: "open", operator: "equal", value: true }] },
  for: "5m",
};

assertRule({
  event: doorOpen,
  subscriptions: [{ principalValue: "garage" }],
  timeline: [{ at: "0s", attributes: { open: true } }, { at: "1h" }],
  expect: [{ at: "5m" }],
});
