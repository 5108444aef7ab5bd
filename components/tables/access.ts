import type * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { allow, type Statement } from "../iam/policies";
import type { NotificationTables } from "./notification-tables";

export const indexesOf = (table: aws.dynamodb.Table): pulumi.Output<string> => pulumi.interpolate`${table.arn}/index/*`;

/** IAM judges a transaction by the actions inside it, so there is no grant for TransactWriteItems. */
export function allowManaging({ config }: NotificationTables): Statement[] {
  const itemActions = ["GetItem", "BatchGetItem", "PutItem", "UpdateItem", "DeleteItem"];
  return [
    ...allow(
      itemActions.map((action) => `dynamodb:${action}`),
      [config.arn],
    ),
    ...allow(["dynamodb:Query"], [config.arn, indexesOf(config)]),
  ];
}

export function allowPurgingAlerts({ notifications }: NotificationTables): Statement[] {
  return [
    ...allow(["dynamodb:Query"], [indexesOf(notifications)]),
    ...allow(["dynamodb:BatchWriteItem"], [notifications.arn]),
  ];
}

/** For both APIs. */
export function allowServing(tables: NotificationTables): Statement[] {
  return [
    ...allowManaging(tables),
    ...allowPurgingAlerts(tables),
    ...allow(["dynamodb:BatchGetItem", "dynamodb:UpdateItem"], [tables.notifications.arn]),
  ];
}
