// A service with SES, an application for each push platform, and a destination of each kind.
import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { NotificationService, type UsersArgs } from "../../../components";

const domain = new aws.sesv2.EmailIdentity("sender", { emailIdentity: "example.com" });
const applicationFor = (platform: string) =>
  new aws.sns.PlatformApplication(platform.toLowerCase(), { platform, platformCredential: "none" }).arn;

export const applications = {
  push_gcm: applicationFor("GCM"),
  push_apns: applicationFor("APNS_SANDBOX"),
  push_adm: applicationFor("ADM"),
};
const tickets = new aws.sqs.Queue("tickets");
const ledger = new aws.sqs.Queue("ledger", { fifoQueue: true });

const service = new NotificationService("alerts", {
  protect: false,
  monitoring: false,
  links: true,
  users: new pulumi.Config().requireObject<UsersArgs>("users"),
  targets: {
    emailSender: pulumi.interpolate`alerts@${domain.emailIdentity}`,
    platformApplications: Object.values(applications),
    webhookHosts: ["127.0.0.1"],
    destinations: {
      sns: { operations: new aws.sns.Topic("operations") },
      sqs: { tickets, ledger },
      lambda: {
        audit: (alert) => {
          if (alert.principalValue === "broken") throw new Error("The audit log is down.");
          console.log(`Audited ${alert.userId}: ${alert.message}`);
        },
      },
    },
  },
});

export const apiUrl = service.apiUrl;
export const userApiUrl = service.userApiUrl;
export const queues = { tickets: tickets.url, ledger: ledger.url };
export const tables = { config: service.tables.config.name, notifications: service.tables.notifications.name };
export const functions = {
  api: service.processor.functions.api.name,
  dispatcher: service.alerts.dispatcher.name,
  audit: service.alerts.callbacks.audit?.name,
};
