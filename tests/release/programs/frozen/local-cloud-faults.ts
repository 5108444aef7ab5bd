import { startLocalCloud } from "pulumi-event-notifications/local";

export async function main() {
const cloud = await startLocalCloud({ config: { debugRoutes: false }, schedules: false });
const undo = cloud.gateway.intercept(({ action }) =>
  action === "sns:Publish" ? { error: "InternalError", status: 500 } : undefined,
);
// SNS is down here.
undo();
await cloud.stop();
}
