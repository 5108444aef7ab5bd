import type * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import * as z from "zod";
import type { SubscribeRequest } from "../../runtime/model/subscribe-request";
import type { EventsAlerts } from "../alerts/events-alerts";
import { type ArgumentChecks, whenKnown } from "../arguments/checks";
import type { Options } from "../arguments/options";
import type { TokenArgs } from "../arguments/tokens";
import { type CallbackLambda, callbackFunction, handlerFunction } from "../functions/handler-function";
import { httpApi, type Throttling } from "../functions/http-api";
import { allow } from "../iam/policies";
import { allowServing } from "../tables/access";
import type { NotificationTables } from "../tables/notification-tables";

/**
 * Who may use the user API, and what they may watch. A user may always watch their own id; anything else is
 * refused unless `principalsClaim` or `canSubscribe` allows it. Each of these updates in place.
 */
export interface UsersArgs extends TokenArgs {
  /**
   * The claim that lists the things a user may watch. Users must not be able to write it themselves. It is a list,
   * or text that holds a JSON list or names between commas.
   * @default none
   * @example "custom:things"
   */
  principalsClaim?: string;
  /**
   * Decides whether a user may watch a thing that the claim does not list. It becomes a function of its own, whose
   * role allows only logging until you add to `functions.canSubscribe.roleInstance`. It has four seconds, and any
   * outcome but `true` refuses. The packages that it uses are bundled with it, so none may hold native code.
   * Compare whole ids: a test for the prefix `ann-` would give `ann` the things of `ann-marie`.
   * @default none
   * @example ({ userId, principalValue }) => /^(.+):[^:]+$/.exec(principalValue)?.[1] === userId
   */
  canSubscribe?: (request: SubscribeRequest) => boolean | Promise<boolean>;
  /**
   * The origins of the web apps that may call the user API.
   * @default []
   * @example ["https://app.example.org"]
   */
  corsOrigins?: pulumi.Input<string>[];
}

const Issuer = z.url({ protocol: /^https?$/, error: "It is not a URL. Give the issuer as the tokens' iss has it." });
const Origin = z
  .string()
  .regex(
    /^(\*|[a-z][\w+.-]*:\/\/[^/\s]+)$/,
    "It is not an origin. Write it like https://app.example.org, with no path.",
  );

interface UserApiSpec {
  users: UsersArgs;
  tables: NotificationTables;
  alerts: EventsAlerts;
  throttling: z.output<typeof Throttling>;
  checks: ArgumentChecks;
  dependsOn: pulumi.Resource[];
  options: Options;
}

interface UserApi {
  url: pulumi.Output<string>;
  functions: { userApi: aws.lambda.Function; canSubscribe?: CallbackLambda };
}

/** A function apart from the admin API's, whose role can neither wire a source nor feed the processor. */
export function userApi(parent: pulumi.Resource, prefix: string, spec: UserApiSpec): UserApi {
  const {
    users,
    tables,
    alerts: { targets },
    throttling,
    checks,
    dependsOn,
    options,
  } = spec;
  checks.parse("users.audience", z.array(z.unknown()).min(1), users.audience);
  const tokens = {
    issuer: whenKnown(users.issuer, (issuer) => checks.parse("users.issuer", Issuer, issuer)),
    audiences: users.audience,
  };
  const corsOrigins = checks.parseEach("users.corsOrigins", Origin, users.corsOrigins ?? []);
  const canSubscribe =
    users.canSubscribe &&
    callbackFunction(parent, `${prefix}-can-subscribe`, {
      description: "Decides whether a user may watch a thing",
      timeoutSeconds: 4,
      callback: users.canSubscribe,
      options,
    });

  const handler = handlerFunction(parent, prefix, {
    handler: "user-api",
    description: "Serves the user API",
    timeoutSeconds: 29,
    options,
    settings: pulumi.output({
      store: tables.settings,
      targets: targets.settings,
      principalsClaim: users.principalsClaim,
      canSubscribeArn: canSubscribe?.arn,
    }),
    statements: [
      ...allowServing(tables),
      ...targets.creating,
      ...targets.removing,
      ...targets.accepting,
      ...allow(["lambda:InvokeFunction"], canSubscribe ? [canSubscribe.arn] : []),
    ],
  }).lambda;
  const { url } = httpApi(parent, `${prefix}-user-api`, {
    handler,
    throttling,
    tokens,
    corsOrigins,
    dependsOn,
    options,
  });
  return { url, functions: { userApi: handler, canSubscribe } };
}
