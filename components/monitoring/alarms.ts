import type * as aws from "@pulumi/aws";
import type * as pulumi from "@pulumi/pulumi";
import {
  capped,
  errors,
  exhaustedBatches,
  failures,
  iteratorAges,
  lambdaMetric,
  type Metric,
  objectsInBucket,
  ownMetric,
  queueDepth,
  type Watched,
} from "./metrics";

/** It goes off when any of its metrics is above the threshold. */
interface Alarm {
  description: string;
  metrics(watched: Watched): Metric[];
  threshold?: number;
  periodSeconds?: number;
  evaluationPeriods?: number;
}

/** By the end of each one's name. docs/operations.md has a row for each. */
export const ALARMS: Record<string, Alarm> = {
  errors: { description: "A function threw, crashed or timed out.", metrics: errors },
  failures: { description: "A function caught a failure of its own work.", metrics: failures },
  "iterator-age": {
    description: "Events or alerts have waited over five minutes on a stream.",
    metrics: iteratorAges,
    threshold: 5 * 60 * 1000,
  },
  "parked-records": {
    description: "The processor could not read a record, and parked it.",
    metrics: ({ processor }) => [ownMetric("Parked", processor)],
  },
  "exhausted-batches": {
    description: "A stream batch ran out of retries, and Lambda parked it.",
    metrics: (watched) => [exhaustedBatches(watched)],
  },
  "still-parked": {
    description: "The bucket still holds parked records or batches.",
    metrics: (watched) => [objectsInBucket(watched)],
    // S3 counts objects once a day, and reports late.
    periodSeconds: 24 * 60 * 60,
    evaluationPeriods: 2,
  },
  "failed-events": {
    description: "Events that were never judged wait in the queue of failed events.",
    metrics: ({ failedEvents }) => [queueDepth(failedEvents)],
  },
  "dead-letters": {
    description: "Deliveries that ran out of attempts wait among the dead letters.",
    metrics: ({ deadLetters }) => [queueDepth(deadLetters)],
  },
  "capped-messages": { description: "A user reached a cap of users.dailyLimits.", metrics: capped },
  "not-parked": {
    description: "Lambda could not park a failed event or batch.",
    metrics: ({ processor, dispatcher }) =>
      [processor, dispatcher].map((name) => lambdaMetric("DestinationDeliveryFailures", name)),
  },
};

export function alarmArgs(alarm: Alarm, watched: pulumi.Output<Watched>): aws.cloudwatch.MetricAlarmArgs {
  const { description, threshold = 0, periodSeconds: period = 300, evaluationPeriods = 1 } = alarm;
  return {
    alarmDescription: `${description} See docs/operations.md of pulumi-event-notifications.`,
    comparisonOperator: "GreaterThanThreshold",
    threshold,
    evaluationPeriods,
    datapointsToAlarm: 1,
    // A count of zero is not published, and an idle queue or stream publishes nothing.
    treatMissingData: "notBreaching",
    metricQueries: watched.apply((names) => [
      { id: "worst", expression: "MAX(METRICS())", returnData: true },
      ...alarm.metrics(names).map((metric, at) => ({ id: `m${at}`, metric: { ...metric, period }, returnData: false })),
    ]),
  };
}
