import * as aws from "@pulumi/aws";
import { NotificationService } from "pulumi-event-notifications";
new NotificationService("alerts", {
  transform: { function: (ours, name) => (name.endsWith("-processor") ? { ...ours, memorySize: 2048 } : ours) },
});
