import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import * as z from "zod";
import { BASE64_ESCAPES, LIVE_NAMESPACE, MOST_SEGMENTS, SEGMENT_LENGTH } from "../../runtime/delivery/live";
import { Flag } from "../../runtime/model/fields";
import { type ArgumentChecks, whenKnown } from "../arguments/checks";
import type { FunctionsArgs } from "../arguments/options";
import type { TokenArgs } from "../arguments/tokens";
import { allow, type Statement } from "../iam/policies";

export interface LiveAlertsArgs {
  /**
   * Whether to publish each alert to its user's channel of an AppSync Event API, for open browsers. It needs `users`.
   * @default false
   */
  live?: boolean;
  /** Whose tokens may listen, if `live` is on. Give the same as to `EventsProcessor`. */
  users?: TokenArgs;
}

/** What a browser needs to listen. */
export interface LiveEndpoint {
  /** The WebSocket's URL. */
  url: string;
  /** The `host` that AppSync wants beside the token. */
  host: string;
}

interface LiveAlerts {
  endpoint: pulumi.Output<LiveEndpoint>;
  publishUrl: pulumi.Output<string>;
  publishing: Statement[];
}

const Issuer = z.url({ protocol: /^https$/, error: "It is not an https URL, which live alerts need. Give one." });
const Audience = z.string().min(1);

/**
 * `channelOf` again, for APPSYNC_JS. That has no hash, counting loop or `throw`, and its `replaceAll` reads text as a
 * Java pattern. The round trip refuses a subject with broken Unicode, which would encode like another's.
 */
const ON_SUBSCRIBE = `import { util } from "@aws-appsync/utils";

export function onSubscribe(ctx) {
  const sub = ctx.identity?.sub;
  if (typeof sub !== "string" || sub === "") return util.unauthorized();
  const base64 = util.base64Encode(sub);
  if (util.base64Decode(base64) !== sub) return util.unauthorized();

  const escapes = ${JSON.stringify(BASE64_ESCAPES)};
  const name = base64.split("").map((sign) => escapes[sign] ?? sign).join("");
  if (name.length > ${MOST_SEGMENTS * SEGMENT_LENGTH}) return util.unauthorized();
  let own = "/${LIVE_NAMESPACE}";
  for (const start of ${JSON.stringify(Array.from({ length: MOST_SEGMENTS }, (_, at) => at * SEGMENT_LENGTH))}) {
    if (start < name.length) own = own + "/" + name.slice(start, Math.min(start + ${SEGMENT_LENGTH}, name.length));
  }
  if (ctx.info.channel.path !== own) return util.unauthorized();
}
`;

/** AppSync takes its client ids as one regular expression. */
function anyOf(texts: string[]): string {
  return `^(${texts.map((text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")).join("|")})$`;
}

/** Declares nothing unless `live` is on. */
export function liveAlerts(
  parent: pulumi.Resource,
  prefix: string,
  { live, users, tags }: LiveAlertsArgs & Pick<FunctionsArgs, "tags">,
  checks: ArgumentChecks,
): LiveAlerts | undefined {
  if (!checks.parse("live", Flag.default(false), live)) return undefined;
  if (!users) throw checks.error({ field: "live", message: "Nobody could listen. Give users too." });
  checks.parse("users.audience", z.array(z.unknown()).min(1), users.audience);
  const openidConnectConfig = {
    issuer: whenKnown(users.issuer, (issuer) => checks.parse("users.issuer", Issuer, issuer)),
    clientId: pulumi.all(checks.parseEach("users.audience", Audience, users.audience)).apply(anyOf),
  };
  const byIam = { authType: "AWS_IAM" };
  const byToken = { authType: "OPENID_CONNECT" };

  const name = `${prefix}-live`;
  const eventConfig = {
    authProviders: [byIam, { ...byToken, openidConnectConfig }],
    connectionAuthModes: [byToken],
    defaultPublishAuthModes: [byIam],
    // A namespace that someone adds later is then closed to users.
    defaultSubscribeAuthModes: [byIam],
  };
  // The name need not be unique, and Pulumi's suffix could take it past AppSync's 50 characters.
  const api = new aws.appsync.Api(name, { name, eventConfig, tags }, { parent });
  const namespace = new aws.appsync.ChannelNamespace(
    name,
    {
      apiId: api.apiId,
      name: LIVE_NAMESPACE,
      publishAuthModes: [byIam],
      subscribeAuthModes: [byToken],
      codeHandlers: ON_SUBSCRIBE,
      tags,
    },
    { parent },
  );
  return {
    endpoint: api.dns.apply((dns) => ({ url: `wss://${dns.REALTIME}/event/realtime`, host: `${dns.HTTP}` })),
    publishUrl: api.dns.apply((dns) => `https://${dns.HTTP}/event`),
    publishing: allow(["appsync:EventPublish"], [namespace.channelNamespaceArn]),
  };
}
