import * as pulumi from "@pulumi/pulumi";
import { Flag } from "../runtime/model/fields";
import { EventsAlerts, type EventsAlertsArgs } from "./alerts/events-alerts";
import type { LiveEndpoint } from "./alerts/live-alerts";
import { ArgumentChecks } from "./arguments/checks";
import { NotificationMonitoring, type NotificationMonitoringArgs } from "./monitoring/notification-monitoring";
import { typeToken } from "./names";
import { EventsProcessor, type EventsProcessorArgs } from "./processor/events-processor";
import { NotificationTables, type NotificationTablesArgs } from "./tables/notification-tables";

/** The settings of the parts. None is required. */
export interface NotificationServiceArgs
  extends NotificationTablesArgs,
    Omit<EventsAlertsArgs, "tables" | "users">,
    Omit<EventsProcessorArgs, "tables" | "alerts">,
    Pick<NotificationMonitoringArgs, "alarmTopicArn"> {
  /**
   * Whether to make the dashboard and the alarms, which are billed by the month even when nothing happens.
   * @default true
   */
  monitoring?: boolean;
}

/**
 * The whole service: `NotificationTables`, `EventsAlerts`, `EventsProcessor` and `NotificationMonitoring`, wired
 * together.
 * @example const service = new NotificationService("alerts");
 */
export class NotificationService extends pulumi.ComponentResource {
  /** Holds subscriptions and alerts. */
  readonly tables: NotificationTables;
  /** Delivers alerts. */
  readonly alerts: EventsAlerts;
  /** Judges events. Hand it to each `EventSourceIntegration`. */
  readonly processor: EventsProcessor;
  /** The dashboard and the alarms, unless `monitoring` is off. */
  readonly monitoring?: NotificationMonitoring;
  /** The admin API's base URL, with no final slash. Sign requests with IAM. */
  readonly apiUrl: pulumi.Output<string>;
  /** The user API's base URL, if `users` is given. */
  readonly userApiUrl?: pulumi.Output<string>;
  /** Where browsers listen, if `live` is on. */
  readonly liveEndpoint?: pulumi.Output<LiveEndpoint>;

  constructor(name: string, args: NotificationServiceArgs = {}, opts?: pulumi.ComponentResourceOptions) {
    super(typeToken("NotificationService"), name, {}, opts);
    const checks = new ArgumentChecks("NotificationService", name);
    const monitoring = checks.parse("monitoring", Flag.default(true), args.monitoring);
    if (!monitoring && args.alarmTopicArn !== undefined) {
      throw checks.error({ field: "alarmTopicArn", message: "No alarm would reach it. Set monitoring to true." });
    }
    const tables = new NotificationTables(name, args, { parent: this });
    const alerts = new EventsAlerts(name, { ...args, tables }, { parent: this });
    this.tables = tables;
    this.alerts = alerts;
    this.processor = new EventsProcessor(name, { ...args, tables, alerts }, { parent: this });
    if (monitoring) {
      const watched = { tables, alerts, processor: this.processor };
      this.monitoring = new NotificationMonitoring(name, { ...args, ...watched }, { parent: this });
    }
    this.apiUrl = this.processor.apiUrl;
    this.userApiUrl = this.processor.userApiUrl;
    this.liveEndpoint = alerts.liveEndpoint;
    this.registerOutputs({ apiUrl: this.apiUrl, userApiUrl: this.userApiUrl });
  }
}
