import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { type Options, transformed } from "../arguments/options";
import type { Protection } from "../arguments/protection";
import type { Account } from "../iam/account";

const LONGEST_RETENTION_SECONDS = 14 * 24 * 60 * 60;

export function encryptedQueue(
  parent: pulumi.Resource,
  name: string,
  { kmsKeyArn, transform }: Options,
  args: aws.sqs.QueueArgs,
  opts?: pulumi.ResourceOptions,
): aws.sqs.Queue {
  // The provider refuses the two together.
  const encryption = kmsKeyArn ? { kmsMasterKeyId: kmsKeyArn } : { sqsManagedSseEnabled: true };
  return new aws.sqs.Queue(name, transformed(transform.queue, name, { ...encryption, ...args }), { parent, ...opts });
}

/** A queue that holds failures for as long as SQS can, until someone redrives them. */
export function failureQueue(
  parent: pulumi.Resource,
  name: string,
  options: Options,
  protection: Protection,
  opts: pulumi.ResourceOptions = protection.options,
): aws.sqs.Queue {
  const args = { messageRetentionSeconds: LONGEST_RETENTION_SECONDS };
  const queue = encryptedQueue(parent, name, options, args, opts);
  protection.cover(queue);
  return queue;
}

/** Lets this account's topics and EventBridge rules leave here what they could not hand to a function. */
export function takeUndelivered(
  parent: pulumi.Resource,
  name: string,
  queue: aws.sqs.Queue,
  account: Account,
): aws.sqs.QueuePolicy {
  const statement = {
    Effect: "Allow",
    Principal: { Service: ["events.amazonaws.com", "sns.amazonaws.com"] },
    Action: "sqs:SendMessage",
    Resource: queue.arn,
    Condition: { ArnLike: { "aws:SourceArn": [account.arn("events", "rule/*"), account.arn("sns", "*")] } },
  };
  const policy = pulumi.jsonStringify({ Version: "2012-10-17", Statement: [statement] });
  return new aws.sqs.QueuePolicy(name, { queueUrl: queue.url, policy }, { parent });
}
