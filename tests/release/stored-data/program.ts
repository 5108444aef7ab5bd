// The stack that the release deployed to write the stored data, and that today's package deploys to take it over.
import * as aws from "@pulumi/aws";
import { EventSourceIntegration, NotificationService } from "../../../components";

const app = new aws.sns.PlatformApplication("app", { name: "shop", platform: "GCM", platformCredential: "none" });

const service = new NotificationService("alerts", {
  protect: false,
  monitoring: false,
  targets: {
    platformApplications: [app.arn],
    webhookHosts: ["127.0.0.1"],
    destinations: { sqs: { tickets: new aws.sqs.Queue("tickets") } },
  },
});

const table = new aws.dynamodb.Table("bowls", {
  hashKey: "thingName",
  attributes: [{ name: "thingName", type: "S" }],
  billingMode: "PAY_PER_REQUEST",
  streamEnabled: true,
  streamViewType: "NEW_AND_OLD_IMAGES",
});

new EventSourceIntegration("rows", {
  processor: service.processor,
  principal: "thingName",
  dynamoDb: { table },
  events: {
    low: {
      name: "Low battery",
      conditions: { all: [{ fact: "battery", operator: "lessThan", value: "$min" }] },
      templates: { text: "{{=it.__kind}} {{=it.battery}}" },
      supportedTargets: { mqtt: "text" },
      resolvedTargets: { mqtt: "text" },
    },
  },
});

export const apiUrl = service.apiUrl;
export const applicationArn = app.arn;
export const bowlsTable = table.name;
export const retryQueueUrl = service.alerts.retries.url;
export const tables = { config: service.tables.config.name, notifications: service.tables.notifications.name };
export const functions = {
  api: service.processor.functions.api.name,
  dispatcher: service.alerts.dispatcher.name,
  sweeper: service.processor.functions.sweeper.name,
};
