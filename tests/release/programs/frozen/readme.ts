import { EventSourceIntegration, NotificationService } from "pulumi-event-notifications";

const service = new NotificationService("alerts");

new EventSourceIntegration("bowls", {
  processor: service.processor,
  principal: "thingName",
  iotCore: { mqttTopic: "bowls/+/telemetry", principalValue: "topic(2)" },
  events: {
    batteryLow: {
      name: "Low battery",
      conditions: { all: [{ fact: "battery", operator: "lessThanInclusive", value: "$limit" }] },
      templates: { short: "{{=it.principalValue}}: {{=it.battery}}% left" },
      supportedTargets: { email: "short", sms: "short" },
    },
  },
});

export const apiUrl = service.apiUrl;
