import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import type { ArnArgs } from "../arguments/arn";
import type { ArgumentChecks } from "../arguments/checks";
import { knownByArn, type MappingArgs } from "./mapping";
import type { SourceKind } from "./source-kind";

export interface SnsSourceArgs extends MappingArgs {
  /** A standard topic. Lambda cannot subscribe to a FIFO topic: subscribe a FIFO queue to it, and use `sqs`. */
  topic: ArnArgs;
}

export function snsSource({ topic, ...mapping }: SnsSourceArgs, checks: ArgumentChecks): SourceKind {
  return {
    ...knownByArn({ sourceType: "SNS", mapping, field: "sns.topic", arn: topic?.arn }, checks),
    connect({ parent, prefix, processor, definition }) {
      const name = `${prefix}-topic`;
      const { processor: reader } = processor.functions;
      const rights = processor.intake.allowCalling({ parent, name, service: "sns", sourceArn: topic.arn });
      return new aws.sns.TopicSubscription(
        name,
        {
          topic: topic.arn,
          protocol: "lambda",
          endpoint: reader.arn,
          redrivePolicy: pulumi.jsonStringify({ deadLetterTargetArn: processor.failedEvents.arn }),
        },
        { parent, dependsOn: [definition, rights, processor.intake.undelivered()] },
      );
    },
  };
}
