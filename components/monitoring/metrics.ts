import { type Counter, METRICS_NAMESPACE } from "../../runtime/execution/telemetry";

/** The physical names of what is watched. */
export interface Watched {
  processor: string;
  dispatcher: string;
  sweeper: string;
  userApi?: string;
  /** Those three and the APIs. A failure of the provisioner fails `pulumi up` instead. */
  functions: string[];
  bucket: string;
  failedEvents: string;
  retries: string;
  deadLetters: string;
}

export interface Metric {
  namespace: string;
  metricName: string;
  dimensions: Record<string, string>;
  stat: string;
}

/** The name of the bucket's request metrics for what Lambda itself writes there. */
export const STREAM_BATCHES_FILTER = "stream-batches";

export function ownMetric(metricName: Counter | "EventToSend", service: string, stat: string = "Sum"): Metric {
  return { namespace: METRICS_NAMESPACE, metricName, dimensions: { service }, stat };
}

export function lambdaMetric(metricName: string, FunctionName: string, stat: string = "Sum"): Metric {
  return { namespace: "AWS/Lambda", metricName, dimensions: { FunctionName }, stat };
}

export function queueDepth(QueueName: string): Metric {
  const metricName = "ApproximateNumberOfMessagesVisible";
  return { namespace: "AWS/SQS", metricName, dimensions: { QueueName }, stat: "Maximum" };
}

export const errors = ({ functions }: Watched): Metric[] => functions.map((name) => lambdaMetric("Errors", name));

export const failures = ({ functions }: Watched): Metric[] => functions.map((name) => ownMetric("Failures", name));

/** The dispatcher counts alerts, and the user API counts codes. */
export function capped({ dispatcher, userApi }: Watched): Metric[] {
  return [dispatcher, ...(userApi ? [userApi] : [])].map((name) => ownMetric("Capped", name));
}

export function iteratorAges({ processor, dispatcher }: Watched): Metric[] {
  return [processor, dispatcher].map((name) => lambdaMetric("IteratorAge", name, "Maximum"));
}

export function exhaustedBatches({ bucket }: Watched): Metric {
  const dimensions = { BucketName: bucket, FilterId: STREAM_BATCHES_FILTER };
  return { namespace: "AWS/S3", metricName: "PutRequests", dimensions, stat: "Sum" };
}

export function objectsInBucket({ bucket }: Watched): Metric {
  const dimensions = { BucketName: bucket, StorageType: "AllStorageTypes" };
  return { namespace: "AWS/S3", metricName: "NumberOfObjects", dimensions, stat: "Average" };
}
