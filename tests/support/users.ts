import type { CloudDescription } from "../../local/view";
import { helpersFor, unique } from "./helpers";

/** A new user of a cloud's user API, whose token has these claims. */
export async function signIn(on: CloudDescription, claims = {}) {
  const all = { sub: unique("user"), ...claims };
  const request = { method: "POST", body: JSON.stringify(all), signal: AbortSignal.timeout(60_000) };
  const authorization = `Bearer ${(await (await fetch(on.outputs.tokenUrl, request)).json()).token}`;
  const send = helpersFor({ ...on, outputs: { ...on.outputs, apiUrl: on.outputs.userApiUrl } }).api;
  const call = (method, url, body?, headers = {}) => send(method, url, body, { authorization, ...headers });
  const watch = (eventId, principalValue, more = {}) =>
    call("POST", `/events/${eventId}/subscriptions`, { principalValue, ruleParameterValues: { min: 20 }, ...more });
  return { id: all.sub, call, watch };
}
