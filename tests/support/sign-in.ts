import type { CloudDescription } from "../../local/view";
import { helpersFor, unique } from "./helpers";

export const userApiOf = (on: CloudDescription) =>
  helpersFor({ ...on, outputs: { ...on.outputs, apiUrl: on.outputs.userApiUrl } }).api;

/** A new user of the user API, unless the claims give a `sub`. `watch` subscribes them to an event like `lowBattery`. */
export async function signIn(on: CloudDescription, claims = {}) {
  const all = { sub: unique("user"), ...claims };
  const issued = await fetch(on.outputs.tokenUrl, { method: "POST", body: JSON.stringify(all) });
  const authorization = `Bearer ${(await issued.json()).token}`;
  const send = userApiOf(on);
  const call = (method, url, body?, headers = {}) => send(method, url, body, { authorization, ...headers });
  const watch = (eventId, principalValue, more = {}, headers = {}) =>
    call(
      "POST",
      `/events/${eventId}/subscriptions`,
      { principalValue, ruleParameterValues: { min: 20 }, ...more },
      headers,
    );
  return { id: all.sub, call, watch };
}
