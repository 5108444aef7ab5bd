import { getSubscription, type Subscribed } from "../management/subscriptions";
import { errorMessage, invalid, notFound, Refusal } from "../model/errors";
import type { EventDefinition } from "../model/event";
import { Id } from "../model/fields";
import { own, parseJson } from "../model/json";
import type { SubscribeRequest } from "../model/subscribe-request";
import type { Caller, Env, Services, UserServices } from "./context";
import type { Identity } from "./proxy-events";

type Bindings = Env["Bindings"];

export function callerOf(services: Services, identity: Identity): Caller {
  if (services.for === "admin") {
    if (identity.by === "iam" || identity.by === "invokePermission") return { is: "admin" };
    throw new Refusal("forbidden", "The request has no IAM identity. Sign it, and give its route IAM authorization.");
  }
  if (identity.by !== "token" || !identity.claims.sub) {
    throw new Refusal("unauthenticated", 'The request has no token with a "sub". Send "Authorization: Bearer <JWT>".');
  }
  // An admin could never read or erase the data of a user whose id no path can name. A new token would not help: 403.
  const id = Id.safeParse(identity.claims.sub);
  if (id.success) return { is: "user", id: id.data, claims: identity.claims };
  throw new Refusal("forbidden", `sub: The token's subject cannot be a user id. ${id.error.issues[0]?.message}`);
}

/** The user whom a path or a body means. */
export function userNamed({ caller }: Bindings, id: string | undefined): string {
  if (caller.is === "admin") {
    if (id === undefined) throw invalid("user", 'It is missing. Give {"id": "<the subscriber>"}.');
    return id;
  }
  if (id === undefined || id === "me" || id === caller.id) return caller.id;
  throw new Refusal("forbidden", 'That is another user\'s id. Use your own, or "me".');
}

/** To a user, what is another's does not exist. */
export function assertVisible({ caller }: Bindings, ownerId: string, what: string, id: string): void {
  if (caller.is === "user" && caller.id !== ownerId) throw notFound(what, id);
}

export async function ownSubscription(bindings: Bindings, id: string): Promise<Subscribed> {
  const subscribed = await getSubscription(bindings.services, id);
  assertVisible(bindings, subscribed.stored.value.userId, "subscription", id);
  return subscribed;
}

/** A list claim arrives as an array, as JSON text, as "[a b]" from an HTTP API or as "a,b" from a REST API. */
export function namesIn(claim: unknown): string[] {
  if (Array.isArray(claim))
    return claim.flatMap((name) => (["string", "number"].includes(typeof name) ? String(name) : []));
  if (typeof claim === "number") return [String(claim)];
  if (typeof claim !== "string") return [];
  if (!/^\[.*\]$/s.test(claim)) return claim.split(",").map((name) => name.trim());
  // Read as JSON, "[1.50]" would name the thing "1.5".
  if (!claim.includes('"')) return claim.slice(1, -1).match(/[^ ,]+/g) ?? [];
  try {
    return namesIn(parseJson(claim));
  } catch {
    return [];
  }
}

async function isApproved({ canSubscribe, telemetry }: UserServices, request: SubscribeRequest): Promise<boolean> {
  try {
    return (await canSubscribe?.(request)) ?? false;
  } catch (error) {
    telemetry.count("Failures");
    telemetry.log("error", "canSubscribe failed", { cause: errorMessage(error) });
    throw new Refusal("forbidden", "principalValue: The check that it is yours failed. Try again later.");
  }
}

export async function assertMayWatch(
  { services, caller }: Bindings,
  event: EventDefinition,
  principalValue: string,
): Promise<void> {
  if (caller.is === "admin") return;
  const { id: userId, claims } = caller;
  if (principalValue === userId) return;
  if (services.for === "user") {
    const { principalsClaim } = services;
    if (principalsClaim && namesIn(own(claims, principalsClaim)).includes(principalValue)) return;
    const { eventId, eventSourceId, principal } = event;
    if (await isApproved(services, { userId, claims, eventSourceId, eventId, principal, principalValue })) return;
  }
  throw new Refusal("forbidden", `principalValue: You may not watch this ${event.principal}. Give one that is yours.`);
}
