import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import type { Options } from "../arguments/options";
import type { Protection } from "../arguments/protection";
import { encryptedQueue, failureQueue } from "../functions/queue";
import type { Account } from "../iam/account";
import { POLICY_VERSION } from "../iam/policies";

export interface SesReports {
  /** Mail that names it is reported on. */
  configurationSet: aws.sesv2.ConfigurationSet;
  queue: aws.sqs.Queue;
}

interface SesReportsSpec {
  deploymentId: pulumi.Input<string>;
  account: Account;
  options: Options;
  protection: Protection;
  /** Of the queue, to suit the function that reads it. */
  visibilityTimeoutSeconds: number;
}

const MOST_RECEIVES = 50;

/** A resource's policy that admits one service, and only on behalf of one resource. */
function admitting(
  service: string,
  Action: string,
  Resource: pulumi.Input<string>,
  sourceArn: pulumi.Input<string>,
): pulumi.Output<string> {
  const Principal = { Service: `${service}.amazonaws.com` };
  const Condition = { ArnEquals: { "aws:SourceArn": sourceArn } };
  const Statement = [{ Effect: "Allow", Principal, Action, Resource, Condition }];
  return pulumi.jsonStringify({ Version: POLICY_VERSION, Statement });
}

/** Carries SES's reports of bounces and complaints to a queue, by way of a topic, since SES cannot write to a queue. */
export function sesReports(parent: pulumi.Resource, prefix: string, spec: SesReportsSpec): SesReports {
  const name = `${prefix}-ses-reports`;
  // A customer's key would have to admit SES and SNS in its own policy. Until it did, every report would be dropped.
  const options = { ...spec.options, kmsKeyArn: undefined };
  // Without Pulumi's own protection, so that a protected stack can still give up `emailSender`.
  const unread = failureQueue(parent, `${name}-unread`, options, spec.protection, {});
  const queue = encryptedQueue(parent, name, options, {
    visibilityTimeoutSeconds: spec.visibilityTimeoutSeconds,
    redrivePolicy: pulumi.jsonStringify({ deadLetterTargetArn: unread.arn, maxReceiveCount: MOST_RECEIVES }),
  });
  spec.protection.cover(queue);
  const topic = new aws.sns.Topic(name, {}, { parent });
  const queuePolicy = new aws.sqs.QueuePolicy(
    name,
    { queueUrl: queue.url, policy: admitting("sns", "sqs:SendMessage", queue.arn, topic.arn) },
    { parent },
  );
  const subscription = new aws.sns.TopicSubscription(
    name,
    { topic: topic.arn, protocol: "sqs", endpoint: queue.arn, rawMessageDelivery: true },
    { parent, dependsOn: [queuePolicy] },
  );

  const configurationSet = new aws.sesv2.ConfigurationSet(
    name,
    { configurationSetName: pulumi.interpolate`${prefix}-${spec.deploymentId}` },
    { parent },
  );
  const { configurationSetName } = configurationSet;
  const sourceArn = spec.account.arn("ses", pulumi.interpolate`configuration-set/${configurationSetName}`);
  const topicPolicy = new aws.sns.TopicPolicy(
    name,
    { arn: topic.arn, policy: admitting("ses", "sns:Publish", topic.arn, sourceArn) },
    { parent },
  );
  new aws.sesv2.ConfigurationSetEventDestination(
    name,
    {
      configurationSetName,
      eventDestinationName: "dead-addresses",
      eventDestination: {
        enabled: true,
        matchingEventTypes: ["BOUNCE", "COMPLAINT"],
        snsDestination: { topicArn: topic.arn },
      },
    },
    // SES tries the topic before it accepts it.
    { parent, dependsOn: [topicPolicy, subscription] },
  );
  return { configurationSet, queue };
}
