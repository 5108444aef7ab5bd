// A service that confirms addresses and has low caps. Its parts are built apart, and only the processor is given `users`.
import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { EventsAlerts, EventsProcessor, NotificationTables, type UsersArgs } from "../../../components";

const domain = new aws.sesv2.EmailIdentity("sender", { emailIdentity: "example.com" });
export const application = new aws.sns.PlatformApplication("gcm", { platform: "GCM", platformCredential: "none" }).arn;

const store = new NotificationTables("alerts", { protect: false });
const alerts = new EventsAlerts("alerts", {
  tables: store,
  targets: {
    emailSender: pulumi.interpolate`alerts@${domain.emailIdentity}`,
    platformApplications: [application],
    smsCountries: ["+1", 353],
  },
});
const processor = new EventsProcessor("alerts", {
  tables: store,
  alerts,
  users: {
    ...new pulumi.Config().requireObject<UsersArgs>("users"),
    confirmAddresses: true,
    dailyLimits: { sms: 5, mqtt: 1 },
  },
});

export const apiUrl = processor.apiUrl;
export const userApiUrl = processor.userApiUrl;
export const tables = { config: store.config.name, notifications: store.notifications.name };
export const functions = {
  api: processor.functions.api.name,
  userApi: processor.functions.userApi?.name,
  dispatcher: alerts.dispatcher.name,
};
