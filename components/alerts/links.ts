import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { Flag } from "../../runtime/model/fields";
import { LINK_ROUTES } from "../../runtime/model/link";
import type { DispatcherSettings } from "../../runtime/model/settings";
import type { ArgumentChecks } from "../arguments/checks";
import type { Options } from "../arguments/options";
import { handlerFunction } from "../functions/handler-function";
import { httpApi, Throttling, type ThrottlingArgs } from "../functions/http-api";
import { allow, type Statement } from "../iam/policies";
import type { NotificationTables } from "../tables/notification-tables";

export interface LinksArgs {
  /**
   * Lets templates print `it.__links.acknowledge` and `it.__links.unsubscribe`, which work without signing in, and
   * gives mail through SES one-click unsubscribe headers. It adds a public API, a function and a KMS key.
   * Turning it off ends, for good, every link that was sent.
   * @default false
   */
  links?: boolean;
  /**
   * The limits of each API.
   * @default 500 requests a second, and 1,000 at once
   */
  throttling?: ThrottlingArgs;
}

interface MessageLinks {
  handler: aws.lambda.Function;
  settings: pulumi.Output<NonNullable<DispatcherSettings["links"]>>;
  /** To make a link. */
  signing: Statement[];
}

/** An API of its own, so that no route of the others is public and strangers cannot use up their rate. */
export function messageLinks(
  parent: pulumi.Resource,
  prefix: string,
  args: LinksArgs & { tables: NotificationTables },
  { checks, options }: { checks: ArgumentChecks; options: Options },
): MessageLinks | undefined {
  if (!checks.parse("links", Flag.default(false), args.links)) return undefined;
  const { tables } = args;
  const throttling = checks.parse("throttling", Throttling, args.throttling);
  const key = new aws.kms.Key(
    `${prefix}-links`,
    {
      description: `Signs the links in the messages of ${prefix}`,
      customerMasterKeySpec: "HMAC_256",
      keyUsage: "GENERATE_VERIFY_MAC",
    },
    { parent, ...tables.protection.options },
  );
  tables.protection.cover(key);
  const signing = allow(["kms:GenerateMac"], [key.arn]);
  const handler = handlerFunction(parent, prefix, {
    handler: "links",
    options,
    description: "Serves the links in messages",
    timeoutSeconds: 29,
    settings: pulumi.output({ store: tables.settings, keyArn: key.arn }),
    statements: [
      ...signing,
      ...allow(["dynamodb:BatchGetItem", "dynamodb:UpdateItem"], [tables.config.arn, tables.notifications.arn]),
      ...allow(["dynamodb:GetItem", "dynamodb:PutItem"], [tables.config.arn]),
    ],
  }).lambda;
  const { url } = httpApi(parent, `${prefix}-links`, {
    handler,
    throttling,
    publicRoutes: LINK_ROUTES,
    dependsOn: [],
    options,
  });
  return { handler, settings: pulumi.output({ url, keyArn: key.arn }), signing };
}
