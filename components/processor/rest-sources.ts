import type * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { TopicFilter } from "../../runtime/model/mqtt";
import { type ArgumentChecks, TablePattern } from "../arguments/checks";
import { type Account, tableArns } from "../iam/account";
import { allow, allowStreamReads, deny, type Statement } from "../iam/policies";
import type { NotificationTables } from "../tables/notification-tables";
import type { IotAccess } from "./iot-access";

/** What a source made through the REST API may watch. Declared sources need no entry. Updates in place. */
export interface RestSourcesArgs {
  /**
   * Table names, in which `*` stands for any text. The API turns such a table's stream on if it is off.
   * @default []
   */
  tables?: pulumi.Input<string>[];
  /**
   * MQTT topic filters. A source's own filter must lie within one of them.
   * @default []
   */
  topics?: pulumi.Input<string>[];
}

type RestSources = Required<RestSourcesArgs>;

export function checkRestSources(args: RestSourcesArgs, checks: ArgumentChecks): RestSources {
  return {
    tables: checks.parseEach("restSources.tables", TablePattern, args.tables ?? []),
    topics: checks.parseEach("restSources.topics", TopicFilter, args.topics ?? []),
  };
}

export function allowRestStreamReads(
  { tables }: RestSources,
  account: Account,
  store: NotificationTables,
): Statement[] {
  return [
    ...allowStreamReads(tableArns(account, tables).map(streamsOf)),
    // A pattern may match our own tables, and a source that watched alerts would feed on what it raises.
    ...deny(
      ["dynamodb:GetRecords"],
      tables.length > 0 ? [store.config.arn, store.notifications.arn].map(streamsOf) : [],
    ),
  ];
}

const streamsOf = (table: pulumi.Output<string>): pulumi.Output<string> => pulumi.interpolate`${table}/stream/*`;

interface WiringScope {
  account: Account;
  store: NotificationTables;
  processor: aws.lambda.Function;
  iot: IotAccess;
}

export function allowWiring({ tables, topics }: RestSources, scope: WiringScope): Statement[] {
  const { account, store, iot } = scope;
  const forTables = [
    ...allow(["dynamodb:DescribeTable", "dynamodb:UpdateTable"], tableArns(account, tables)),
    // A pattern may match our own tables, and UpdateTable can lift their deletion protection.
    ...deny(["dynamodb:UpdateTable"], [store.config.arn, store.notifications.arn]),
    // A mapping has no ARN before it exists.
    ...allowOnMappings("lambda:CreateEventSourceMapping", "*", scope),
    ...allowOnMappings("lambda:UpdateEventSourceMapping", everyMapping(account), scope),
  ];
  const forTopics = [
    ...allow(["iot:CreateTopicRule", "iot:ReplaceTopicRule"], [iot.rules]),
    ...allow(["iam:PassRole"], [iot.errorRole.arn]),
  ];
  return [...(tables.length > 0 ? forTables : []), ...(topics.length > 0 ? forTopics : [])];
}

/** Granted whatever `restSources` says today, since it may have allowed more when a source was made. */
export function allowUnwiring(scope: WiringScope): Statement[] {
  return [
    ...allowOnMappings("lambda:DeleteEventSourceMapping", everyMapping(scope.account), scope),
    ...allow(["iot:DeleteTopicRule"], [scope.iot.rules]),
    // IAM cannot narrow either of these to a resource.
    ...allow(["lambda:ListEventSourceMappings", "iot:ListTopicRules"], ["*"]),
  ];
}

/** By the time a replaced processor's mappings are removed, the policy no longer knows that processor's name. */
export function allowUnwiringOldProcessor({ account }: WiringScope): Statement[] {
  return allow(["lambda:DeleteEventSourceMapping"], [everyMapping(account)], {
    ArnLike: { "lambda:FunctionArn": account.arn("lambda", "function:*-processor*") },
  });
}

const everyMapping = (account: Account): pulumi.Output<string> => account.arn("lambda", "event-source-mapping:*");

function allowOnMappings(action: string, resource: pulumi.Input<string>, { processor }: WiringScope): Statement[] {
  return allow([action], [resource], { ArnEquals: { "lambda:FunctionArn": processor.arn } });
}
