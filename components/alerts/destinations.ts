import * as pulumi from "@pulumi/pulumi";
import * as z from "zod";
import type { DeliveredAlert } from "../../runtime/model/alert";
import { mapValues } from "../../runtime/model/json";
import type { Destinations } from "../../runtime/model/settings";
import type { ArnArgs } from "../arguments/arn";
import type { ArgumentChecks } from "../arguments/checks";
import type { Options } from "../arguments/options";
import { type CallbackLambda, callbackFunction } from "../functions/handler-function";
import { allow, type Statement } from "../iam/policies";
import { childPrefix } from "../names";

/** An `aws.sqs.Queue` fits as it is. */
export interface QueueDestinationArgs extends ArnArgs {
  url: pulumi.Input<string>;
}

/**
 * What `sns`, `sqs` and `lambda` targets may name. Subscriptions hold the name, so what it stands for can change.
 * Each may be in any Region. If one is encrypted with a key of yours, that key's policy must admit the dispatcher's role.
 */
export interface DestinationsArgs {
  /**
   * Topics by name.
   * @default {}
   */
  sns?: Record<string, ArnArgs>;
  /**
   * Queues by name.
   * @default {}
   */
  sqs?: Record<string, QueueDestinationArgs>;
  /**
   * Functions by name, or inline code, which becomes a function with a role of its own. Each has eight seconds, and
   * is called again if it throws.
   * @default {}
   * @example { audit: (alert) => console.log(alert.message) }
   */
  lambda?: Record<string, ArnArgs | ((alert: DeliveredAlert) => unknown)>;
}

export interface DeclaredDestinations {
  settings: pulumi.Output<Destinations>;
  sending: Statement[];
  callbacks: Record<string, CallbackLambda>;
}

const Given = z.custom((value) => value !== undefined, "It is missing. Give the resource, or its ARN as { arn }.");
const Names = z.record(
  z.string().regex(/^[\w-]{1,32}$/, "Use up to 32 letters, digits, hyphens and underscores."),
  z.unknown(),
);

export function declareDestinations(
  parent: pulumi.Resource,
  prefix: string,
  { sns = {}, sqs = {}, lambda = {} }: DestinationsArgs,
  { options, checks }: { options: Options; checks: ArgumentChecks },
): DeclaredDestinations {
  for (const [type, named] of Object.entries({ sns, sqs, lambda }))
    checks.parse(`targets.destinations.${type}`, Names, named);
  const arnOf = (type: string, name: string, given: ArnArgs): ArnArgs => {
    checks.parse(`targets.destinations.${type}.${name}.arn`, Given, given?.arn);
    return { arn: given.arn };
  };

  const callbacks: Record<string, CallbackLambda> = {};
  const declared = {
    sns: mapValues(sns, (topic, name) => arnOf("sns", name, topic)),
    sqs: mapValues(sqs, (queue, name) => {
      checks.parse(
        `targets.destinations.sqs.${name}.url`,
        z.custom(Boolean, "It is missing. Give the queue, or { arn, url }."),
        queue?.url,
      );
      return { ...arnOf("sqs", name, queue), url: queue.url };
    }),
    lambda: mapValues(lambda, (callback, name) => {
      if (typeof callback !== "function") return arnOf("lambda", name, callback);
      const spec = {
        description: `Takes the alerts for the destination ${name}`,
        timeoutSeconds: 8,
        callback,
        options,
      };
      const made = callbackFunction(parent, childPrefix(`${prefix}-to-${name}`), spec);
      callbacks[name] = made;
      return { arn: made.arn };
    }),
  };
  const arnsOf = (named: Record<string, ArnArgs>): pulumi.Input<string>[] => Object.values(named).map(({ arn }) => arn);
  return {
    settings: pulumi.output(declared),
    sending: [
      ...allow(["sns:Publish"], arnsOf(declared.sns)),
      ...allow(["sqs:SendMessage"], arnsOf(declared.sqs)),
      ...allow(["lambda:InvokeFunction"], arnsOf(declared.lambda)),
    ],
    callbacks,
  };
}
