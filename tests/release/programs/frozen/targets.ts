import * as aws from "@pulumi/aws";
import { NotificationService } from "pulumi-event-notifications";
const topic = new aws.sns.Topic("operations");
const queue = new aws.sqs.Queue("tickets");
const existingFunction = new aws.lambda.Function("billing", { role: "arn:aws:iam::111122223333:role/billing" });
const service = new NotificationService("alerts", {
  targets: {
    destinations: {
      sns: { operations: topic },
      sqs: { tickets: queue },
      lambda: { billing: existingFunction, audit: (alert) => console.log(alert.message) },
    },
  },
});
