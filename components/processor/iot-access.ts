import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import type { Account } from "../iam/account";
import { withKeyUse } from "../iam/key-access";
import { allow, grant, serviceRole } from "../iam/policies";

/** What every IoT rule of a deployment shares, whether it is declared or made through REST. */
export interface IotAccess {
  rulePrefix: pulumi.Output<string>;
  /** An ARN pattern that matches those rules. */
  rules: pulumi.Output<string>;
  /** Lets a rule's error action write to the queue of failed events. */
  errorRole: aws.iam.Role;
  /** A rule must wait for these. */
  grants: pulumi.Resource[];
}

interface IotAccessSpec {
  account: Account;
  deploymentId: pulumi.Output<string>;
  processor: aws.lambda.Function;
  failedEvents: aws.sqs.Queue;
  kmsKeyArn?: pulumi.Output<string>;
}

export function iotAccess(parent: pulumi.Resource, prefix: string, spec: IotAccessSpec): IotAccess {
  const { account, deploymentId, processor, failedEvents, kmsKeyArn } = spec;
  const rulePrefix = pulumi.interpolate`alerts_${deploymentId}_`;
  const rules = account.arn("iot", pulumi.interpolate`rule/${rulePrefix}*`);

  // One statement for all rules, because a function's resource policy is capped at 20 KB.
  const permission = new aws.lambda.Permission(
    `${prefix}-iot`,
    {
      action: "lambda:InvokeFunction",
      function: processor.name,
      principal: "iot.amazonaws.com",
      sourceArn: rules,
      sourceAccount: account.id,
    },
    { parent },
  );
  const errorRole = serviceRole(parent, `${prefix}-iot-errors`, "iot.amazonaws.com", {
    StringEquals: { "aws:SourceAccount": account.id },
  });
  const sending = withKeyUse(allow(["sqs:SendMessage"], [failedEvents.arn]), kmsKeyArn);
  const policy = grant(parent, `${prefix}-iot-errors`, errorRole, sending);
  return { rulePrefix, rules, errorRole, grants: [permission, policy] };
}
