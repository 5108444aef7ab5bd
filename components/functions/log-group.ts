import * as aws from "@pulumi/aws";
import type * as pulumi from "@pulumi/pulumi";
import { type Options, transformed } from "../arguments/options";

export function logGroup(
  parent: pulumi.Resource,
  name: string,
  options: Options,
  args: aws.cloudwatch.LogGroupArgs = {},
): aws.cloudwatch.LogGroup {
  const ours = { ...args, retentionInDays: options.logRetentionDays, kmsKeyId: options.kmsKeyArn };
  return new aws.cloudwatch.LogGroup(name, transformed(options.transform.logGroup, name, ours), { parent });
}
