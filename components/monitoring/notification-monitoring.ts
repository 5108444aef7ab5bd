import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import * as z from "zod";
import type { EventsAlerts } from "../alerts/events-alerts";
import { ArgumentChecks } from "../arguments/checks";
import { type CommonArgs, checkOptions, transformed } from "../arguments/options";
import { tagging } from "../arguments/tags";
import { childPrefix, typeToken } from "../names";
import type { EventsProcessor } from "../processor/events-processor";
import type { NotificationTables } from "../tables/notification-tables";
import { ALARMS, alarmArgs } from "./alarms";
import { dashboardBody } from "./dashboard";
import { STREAM_BATCHES_FILTER } from "./metrics";

export interface NotificationMonitoringArgs extends CommonArgs {
  /** The tables whose bucket of parked records it watches. */
  tables: NotificationTables;
  /** Whose dispatcher and queues it watches. */
  alerts: EventsAlerts;
  /** Whose functions and failed events it watches. */
  processor: EventsProcessor;
  /**
   * The ARN of an SNS topic of yours, in this region, that is told when an alarm goes off and when it ends.
   * Updates in place.
   * @default none, so alarms show only in CloudWatch
   */
  alarmTopicArn?: pulumi.Input<string>;
}

// CloudWatch cannot publish to a FIFO topic, whose name has a dot.
export const AlarmTopicArn = z
  .string()
  .regex(
    /^arn:[\w-]+:sns:[\w-]+:\d{12}:[\w-]+$/,
    "It is not the ARN of a standard topic. Give arn:aws:sns:<region>:<account>:<name>.",
  );

/** A CloudWatch dashboard, and alarms on errors, delay and anything parked. */
export class NotificationMonitoring extends pulumi.ComponentResource {
  /** Shows the alarms, the traffic and what is waiting. */
  readonly dashboard: aws.cloudwatch.Dashboard;
  /** Those that docs/operations.md lists. */
  readonly alarms: aws.cloudwatch.MetricAlarm[];

  constructor(name: string, args: NotificationMonitoringArgs, opts?: pulumi.ComponentResourceOptions) {
    super(typeToken("NotificationMonitoring"), name, {}, tagging(args.tags, opts));
    const { tables, alerts } = args;
    const checks = new ArgumentChecks("NotificationMonitoring", name);
    const { transform } = checkOptions(args, checks);
    const topic = checks.parseOptional("alarmTopicArn", AlarmTopicArn, args.alarmTopicArn);
    const prefix = childPrefix(name);

    const { processor, api, userApi, sweeper } = args.processor.functions;
    const watched = pulumi.output({
      processor: processor.name,
      dispatcher: alerts.dispatcher.name,
      sweeper: sweeper.name,
      userApi: userApi?.name,
      functions: [processor, alerts.dispatcher, sweeper, api, userApi, alerts.linkHandler].flatMap(
        (lambda) => lambda?.name ?? [],
      ),
      bucket: tables.parked.bucket,
      failedEvents: args.processor.failedEvents.name,
      retries: alerts.retries.name,
      deadLetters: alerts.deadLetters.name,
    });
    // Lambda parks an exhausted batch without running our code, so only S3 can count it.
    new aws.s3.BucketMetric(
      `${prefix}-stream-batches`,
      { bucket: tables.parked.bucket, name: STREAM_BATCHES_FILTER, filter: { prefix: "aws/lambda/" } },
      { parent: this },
    );

    const actions = topic ? [topic] : [];
    this.alarms = Object.entries(ALARMS).map(([key, alarm]) => {
      const alarmName = `${prefix}-${key}`;
      const ours = { ...alarmArgs(alarm, watched), alarmActions: actions, okActions: actions };
      return new aws.cloudwatch.MetricAlarm(alarmName, transformed(transform.alarm, alarmName, ours), { parent: this });
    });

    const { region } = aws.getRegionOutput({}, { parent: this });
    const shown = pulumi.output({ watched, region, alarms: this.alarms.map(({ arn }) => arn) });
    this.dashboard = new aws.cloudwatch.Dashboard(
      prefix,
      {
        // One name is one dashboard in the whole account, whatever the region.
        dashboardName: pulumi.interpolate`${prefix}-${tables.deploymentId}`,
        dashboardBody: shown.apply((known) => dashboardBody(known.watched, known.region, known.alarms)),
      },
      { parent: this },
    );
    this.registerOutputs({ dashboard: this.dashboard.dashboardName });
  }
}
