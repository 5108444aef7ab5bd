import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import type { ArgumentChecks } from "../arguments/checks";
import { transformed } from "../arguments/options";
import { KmsKeyArn, withKeyUse } from "../iam/key-access";
import { allow } from "../iam/policies";
import { PROCESSOR_TIMEOUT_SECONDS } from "../processor/events-processor";
import { knownByArn, type MappingArgs } from "./mapping";
import type { SourceKind } from "./source-kind";

/** An `aws.sqs.Queue` fits as it is. */
export interface SourceQueueArgs {
  /** A change replaces the mapping. */
  arn: pulumi.Input<string>;
  /**
   * At least 60, the processor's time limit; AWS advises 360.
   * @default not checked
   */
  visibilityTimeoutSeconds?: pulumi.Input<number | undefined>;
}

export interface SqsSourceArgs extends MappingArgs {
  /** The queue to empty, standard or FIFO. Give it a dead-letter queue, for messages that keep failing. */
  queue: SourceQueueArgs;
  /**
   * The ARN of the queue's own KMS key, if it has one.
   * @default none
   */
  kmsKeyArn?: pulumi.Input<string>;
}

const SQS_DEFAULT_VISIBILITY_SECONDS = 30;

export function sqsSource({ queue, kmsKeyArn, ...mapping }: SqsSourceArgs, checks: ArgumentChecks): SourceKind {
  const kind = knownByArn({ sourceType: "SQS", mapping, field: "sqs.queue", arn: queue?.arn }, checks);
  const key = checks.parseOptional("sqs.kmsKeyArn", KmsKeyArn, kmsKeyArn);
  const timeout = pulumi.output(queue.visibilityTimeoutSeconds ?? PROCESSOR_TIMEOUT_SECONDS);
  const checked = timeout.apply((seconds = SQS_DEFAULT_VISIBILITY_SECONDS) => {
    if (seconds >= PROCESSOR_TIMEOUT_SECONDS) return;
    const cause = `Its visibility timeout is ${seconds} s, and Lambda needs at least ${PROCESSOR_TIMEOUT_SECONDS}.`;
    throw checks.error({ field: "sqs.queue", message: `${cause} Set visibilityTimeoutSeconds: 360 on it.` });
  });
  return {
    ...kind,
    connect({ parent, prefix, processor, definition, hasDependsOn }) {
      const { allowReading, options } = processor.intake;
      const name = `${prefix}-queue`;
      const reads = allow(["sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes"], [queue.arn]);
      const rights = allowReading({ parent, name, statements: withKeyUse(reads, key), definition, hasDependsOn });
      const ours = {
        eventSourceArn: pulumi.all([queue.arn, checked]).apply(([arn]) => arn),
        functionName: processor.functions.processor.arn,
        functionResponseTypes: ["ReportBatchItemFailures"],
      };
      return new aws.lambda.EventSourceMapping(name, transformed(options.transform.mapping, name, ours), {
        parent,
        dependsOn: rights,
      });
    },
  };
}
