import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";

type Arns = pulumi.Input<string>[];
type Condition = Record<string, Record<string, pulumi.Input<string>>>;

export interface Statement {
  Effect: "Allow" | "Deny";
  Action: string[];
  Resource?: Arns;
  NotResource?: Arns;
  Condition?: Condition;
}

export const POLICY_VERSION = "2012-10-17";

// IAM refuses a statement without resources, so an empty list gives no statement.
function statement(Effect: Statement["Effect"], Action: string[], Resource: Arns, Condition?: Condition): Statement[] {
  return Resource.length === 0 ? [] : [{ Effect, Action, Resource, ...(Condition && { Condition }) }];
}

export function allow(actions: string[], resources: Arns, condition?: Condition): Statement[] {
  return statement("Allow", actions, resources, condition);
}

export function deny(actions: string[], resources: Arns): Statement[] {
  return statement("Deny", actions, resources);
}

/** What Lambda needs to poll these DynamoDB streams for a function. */
export function allowStreamReads(streams: Arns): Statement[] {
  if (streams.length === 0) return [];
  return [
    ...allow(["dynamodb:DescribeStream", "dynamodb:GetRecords", "dynamodb:GetShardIterator"], streams),
    // Lambda asks for this action, and IAM cannot narrow it to a resource.
    ...allow(["dynamodb:ListStreams"], ["*"]),
  ];
}

/** Lambda also asks for ListBucket before it accepts a bucket as an on-failure destination. */
export function allowParking(bucket: aws.s3.Bucket): Statement[] {
  return [...allow(["s3:PutObject"], [pulumi.interpolate`${bucket.arn}/*`]), ...allow(["s3:ListBucket"], [bucket.arn])];
}

export function serviceRole(
  parent: pulumi.Resource,
  name: string,
  service: string,
  condition?: Condition,
): aws.iam.Role {
  const trust = { Effect: "Allow", Action: "sts:AssumeRole", Principal: { Service: service }, Condition: condition };
  const assumeRolePolicy = pulumi.jsonStringify({ Version: POLICY_VERSION, Statement: [trust] });
  return new aws.iam.Role(name, { assumeRolePolicy }, { parent });
}

export function grant(
  parent: pulumi.Resource,
  name: string,
  role: aws.iam.Role,
  statements: Statement[],
): aws.iam.RolePolicy {
  const policy = pulumi.jsonStringify({ Version: POLICY_VERSION, Statement: statements });
  return new aws.iam.RolePolicy(name, { role: role.name, policy }, { parent });
}
