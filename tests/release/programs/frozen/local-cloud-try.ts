import { setTimeout as sleep } from "node:timers/promises";
import { IoTDataPlaneClient, PublishCommand } from "@aws-sdk/client-iot-data-plane";
import { startLocalCloud } from "pulumi-event-notifications/local";

export async function main() {
const cloud = await startLocalCloud(); // deploys ./index.ts
try {
  const answer = await fetch(`${cloud.outputs.apiUrl}/events/bowls-batteryLow/subscriptions`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({
      user: { id: "u1" },
      principalValue: "bowl-7",
      ruleParameterValues: { limit: 15 },
      targets: { sms: [{ phoneNumber: "+15555550100" }] },
    }),
  });
  if (!answer.ok) throw new Error(await answer.text());

  const reading = { topic: "bowls/bowl-7/telemetry", payload: JSON.stringify({ battery: 12 }) };
  await new IoTDataPlaneClient(cloud.clientConfig).send(new PublishCommand(reading));

  for (let tries = 0; tries < 300 && (await cloud.outbox()).length === 0; tries++) await sleep(200);
  for (const { to, body } of await cloud.outbox()) console.log(to, body); // +15555550100 bowl-7: 12% left
} finally {
  await cloud.stop();
}
}
