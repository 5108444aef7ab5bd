import * as aws from "@pulumi/aws";
import { NotificationService } from "pulumi-event-notifications";
const service = new NotificationService("alerts", {
  users: { issuer: "https://id.example.org", audience: ["web-app"], corsOrigins: ["https://app.example.org"] },
  live: true,
});
export const { liveEndpoint, userApiUrl } = service; // liveEndpoint is { url, host }
