event:
  name: Low battery
  conditions: { all: [{ fact: battery, operator: lessThan, value: $low }] }
  clearWhen: { all: [{ fact: battery, operator: greaterThan, value: 50 }] }
  supportedTargets: { sms: short }
  templates: { short: "{{=it.principalValue}}: {{=it.battery}}% left" }
subscriptions:
  - { principalValue: bowl-7, ruleParameterValues: { low: 20 } }
timeline:
  - { at: 1h, attributes: { battery: 19 } }
  - { at: 2h, attributes: { battery: 21 } }
  - { at: 3h, attributes: { battery: 18 } }
  - { at: 4h, attributes: { battery: 100 } }
  - { at: 9d, attributes: { battery: 17 } }
expect:
  - { at: 1h, messages: { short: "bowl-7: 19% left" } }
  - { at: 9d, messages: { short: "bowl-7: 17% left" } }
---
event:
  name: Warm fridge
  conditions: { all: [{ fact: celsius, operator: greaterThan, value: 8 }] }
  for: 15m
  clearWhen: { all: [{ fact: celsius, operator: lessThan, value: 5 }] }
  severity: critical
  supportedTargets: { email: warm }
  resolvedTargets: { email: cold }
  templates:
    subject: "{{? it.__kind === 'resolved'}}OK: {{?}}{{=it.eventName}}"
    warm: "It is {{=it.celsius}} °C inside."
    cold: "It is back at {{=it.celsius}} °C."
subscriptions:
  - { principalValue: fridge-2 }
timeline:
  - { at: 0m, attributes: { celsius: 9 } }
  - { at: 5m, attributes: { celsius: 4 } }
  - { at: 30m, attributes: { celsius: 11 } }
  - { at: 50m, attributes: { celsius: 7 } }
  - { at: 1h, attributes: { celsius: 4 } }
expect:
  - { at: 45m, messages: { subject: Warm fridge, warm: It is 11 °C inside. } }
  - { at: 1h, kind: resolved, messages: { subject: "OK: Warm fridge", cold: It is back at 4 °C. } }
---
source:
  iotCore: { mqttTopic: doors/+, principalValue: topic(2) }
event:
  name: Door left open
  conditions: { all: [{ fact: open, operator: equal, value: true }] }
  for: 5m
  repeatEvery: 30m
  supportedTargets: { sms: short }
  templates: { short: "The {{=it.principalValue}} door is {{? it.__kind === 'reminder'}}still {{?}}open." }
subscriptions:
  - { principalValue: garage }
timeline:
  - { at: 0m, mqtt: { topic: doors/garage, payload: { open: true } } }
  - { at: 40m, mqtt: { topic: doors/garage, payload: { open: false } } }
  - { at: 2h }
expect:
  - { at: 5m, messages: { short: The garage door is open. } }
  - { at: 35m, kind: reminder, messages: { short: The garage door is still open. } }
---
event:
  name: Silent device
  absentFor: 1h
  supportedTargets: { sms: silent }
  resolvedTargets: { sms: back }
  templates:
    silent: "{{=it.principalValue}} has stopped reporting."
    back: "{{=it.principalValue}} is back."
subscriptions:
  - { principalValue: pump-3 }
timeline:
  - { at: 20m, attributes: {} }
  - { at: 3h, attributes: {} }
expect:
  - { at: 1h20m, messages: { silent: pump-3 has stopped reporting. } }
  - { at: 3h, kind: resolved, messages: { back: pump-3 is back. } }
