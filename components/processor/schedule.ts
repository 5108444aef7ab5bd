import * as aws from "@pulumi/aws";
import type * as pulumi from "@pulumi/pulumi";

interface ScheduleSpec {
  handler: aws.lambda.Function;
  /** The schedule fires only while these exist. */
  dependsOn: pulumi.Resource[];
}

// The next run does all that a failed one left, so a retry could only overlap with it.
const NO_RETRIES = { maximumRetryAttempts: 0, maximumEventAgeInSeconds: 60 };

export function runEachMinute(parent: pulumi.Resource, name: string, { handler, dependsOn }: ScheduleSpec): void {
  const rule = new aws.cloudwatch.EventRule(name, { scheduleExpression: "rate(1 minute)" }, { parent });
  const permission = new aws.lambda.Permission(
    name,
    { action: "lambda:InvokeFunction", function: handler.name, principal: "events.amazonaws.com", sourceArn: rule.arn },
    { parent },
  );
  new aws.lambda.FunctionEventInvokeConfig(name, { functionName: handler.name, ...NO_RETRIES }, { parent });
  new aws.cloudwatch.EventTarget(
    name,
    { rule: rule.name, arn: handler.arn, retryPolicy: NO_RETRIES },
    { parent, dependsOn: [permission, ...dependsOn] },
  );
}
