import * as z from "zod";
import { needsCode, sendCodes } from "../../management/confirmations";
import { addTarget, removeTarget } from "../../management/subscriptions";
import { type PreparedTargets, prepareTargets } from "../../management/targets";
import { countEndpoints, countSecrets } from "../../management/user-limits";
import { notFound } from "../../model/errors";
import type { EventDefinition } from "../../model/event";
import { AnyObject } from "../../model/fields";
import {
  addressOf,
  parseTarget,
  type Target,
  TargetType,
  targetKey,
  type WantedTarget,
  withoutPunctuation,
} from "../../model/target";
import { ownSubscription } from "../authorization";
import { type Env, newRoutes } from "../context";
import { body, byId, created, forUsers, gone, refusals, writeRefusals } from "../declare";
import { lastSegmentFor, pathOf } from "../paths";
import { endpointsOf } from "../views/subscription";
import { type Endpoints, TargetView, targetIdOf, targetView, withSecret } from "../views/target";

export async function acceptTargets(
  { services, caller, cdf }: Env["Bindings"],
  event: EventDefinition,
  wanted: WantedTarget[],
): Promise<PreparedTargets> {
  if (caller.is === "user") await countSecrets(services, caller.id, wanted);
  const { targets, secrets } = await prepareTargets(services, wanted, {
    event,
    confinedTo: caller.is === "user" ? caller.id : undefined,
  });
  const attributed = targets.map((target) =>
    caller.is === "user"
      ? { ...target, addedBy: caller.id, needsCode: needsCode(services, target) || undefined }
      : target,
  );
  if (caller.is === "user") await countEndpoints(services, caller.id, attributed);
  const marked = attributed.map((target) =>
    target.type === "sms" && cdf?.bareNumbers.includes(target.phoneNumber)
      ? { ...target, asGiven: target.phoneNumber.slice(1) }
      : target,
  );
  return { targets: marked, secrets };
}

function isNamed(target: Target, id: string, endpoints: Endpoints): boolean {
  // A plus in a path often arrives as a space, or not at all.
  if (target.type === "sms") return target.phoneNumber.slice(1) === withoutPunctuation(id).replace(/^\+/, "");
  if (target.type === "email") return target.address.toLowerCase() === id.trim().toLowerCase();
  return id === addressOf(target) || id === targetIdOf(target, endpoints);
}

export const targetRoutes = newRoutes();

targetRoutes.openapi(
  {
    method: "post",
    path: "/subscriptions/{id}/targets/{type}",
    operationId: "addTarget",
    summary: "Add a target, or replace the one with the same address",
    ...forUsers,
    request: {
      params: byId.extend({ type: TargetType }),
      body: body(AnyObject.describe("The fields that Targets gives for this type.")),
    },
    responses: { 201: created(TargetView), ...writeRefusals },
  },
  async (c) => {
    const { services } = c.env;
    const { id, type } = c.req.valid("param");
    const { event } = await ownSubscription(c.env, id);
    const {
      targets: [accepted],
      secrets,
    } = await acceptTargets(c.env, event, [{ draft: parseTarget(type, c.req.valid("json")), at: "" }]);
    if (!accepted) throw new Error("A target was neither accepted nor refused.");
    const { targets } = await addTarget(services, id, accepted);
    const target = targets.find((stored) => targetKey(stored) === targetKey(accepted)) ?? accepted;
    await sendCodes(services, [target], "replace");
    const endpoints = await endpointsOf(services, [target]);
    const location =
      pathOf`/subscriptions/${id}/targets/${type}/` + lastSegmentFor("targetId", targetIdOf(target, endpoints));
    return c.json(withSecret(targetView(target, endpoints), secrets), 201, { location });
  },
);

targetRoutes.openapi(
  {
    method: "delete",
    path: "/subscriptions/{id}/targets/{type}/{targetId}",
    operationId: "removeTarget",
    summary: "Remove a target",
    ...forUsers,
    request: {
      params: byId.extend({
        type: z.string(),
        targetId: z.string().describe("Its address, number, topic, table, token, endpoint or name, or a webhook's id."),
      }),
    },
    responses: { 204: gone, ...refusals },
  },
  async (c) => {
    const { services } = c.env;
    const { id, type, targetId } = c.req.valid("param");
    const candidates = (await ownSubscription(c.env, id)).stored.value.targets.filter((target) => target.type === type);
    const endpoints = await endpointsOf(
      services,
      candidates.filter((target) => "token" in target),
    );
    const target = candidates.find((candidate) => isNamed(candidate, targetId, endpoints));
    if (!target) throw notFound("target of this type", targetId);
    await removeTarget(services, id, target);
    return c.body(null, 204);
  },
);
