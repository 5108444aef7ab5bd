import { isObject, type JsonObject, own, parseJson } from "../model/json";

export interface Claims {
  /** As API Gateway passes them: as text, in which the lists ["a b"] and ["a", "b"] look the same. */
  claims: JsonObject;
  /** As the issuer wrote them. Undefined if the request does not show which token was verified. */
  tokenClaims?: JsonObject;
}

/** An HTTP API joins repeated headers with commas, which this does not match. */
const ONE_TOKEN = /^\s*(?:bearer\s+)?[\w-]+\.([\w-]+)={0,2}\.[\w-]+={0,2}\s*$/i;

const isName = (value: unknown): boolean => typeof value === "string" || typeof value === "number";

function jsonIn(text: string): unknown {
  try {
    return parseJson(text);
  } catch {
    return undefined;
  }
}

/** Whether a gateway could have made `passed` of this value. How it writes objects is not known, and they name no thing. */
function isPassedAs(value: unknown, passed: unknown): boolean {
  if (passed === undefined) return false;
  if (JSON.stringify(value) === (typeof passed === "string" ? passed : JSON.stringify(passed))) return true;
  if (typeof value === "number") return Number(passed) === value;
  if (!Array.isArray(value)) return isObject(value) || value === passed;
  if (value.length > 0 && value.every(isObject)) return true;
  const entries = value.map(String);
  return [`[${entries.join(" ")}]`, `[${entries.join(", ")}]`, entries.join(",")].some((flat) => flat === passed);
}

/**
 * The stack's authorizer has checked the signature of the token in the Authorization header, so that token is only
 * decoded. Of two such headers, nothing says which was checked. And only what agrees with the authorizer's report is
 * taken, so a token that it never saw can add no claim and change no text.
 */
export function readClaims(claims: JsonObject, authorizationHeaders: string[]): Claims {
  const [header = "", ...others] = new Set(authorizationHeaders);
  const payload = others.length === 0 ? ONE_TOKEN.exec(header)?.[1] : undefined;
  const written = payload && jsonIn(Buffer.from(payload, "base64url").toString());
  if (!isObject(written) || !isPassedAs(written.sub, claims.sub)) return { claims };
  const agreed = Object.entries(written).filter(([name, value]) => isPassedAs(value, own(claims, name)));
  return { claims, tokenClaims: Object.fromEntries(agreed) };
}

/** Undefined if the token's is a list, an object or a boolean, whose text could be another user's id. */
export const subjectOf = ({ claims, tokenClaims }: Claims): unknown =>
  !tokenClaims || isName(tokenClaims.sub) ? claims.sub : undefined;

const insideBrackets = (text: string): string | undefined => /^\[(.*)\]$/s.exec(text)?.[1];

/** Some issuers have only text for a custom claim, and write a list in it as JSON or with commas. */
function namesWritten(claim: unknown): string[] | "ambiguous" {
  if (typeof claim !== "string") return [claim].flat().filter(isName).map(String);
  const inside = insideBrackets(claim);
  // Without quotes it is not read as JSON, in which "[1.50]" would name the thing "1.5".
  if (inside?.includes('"')) return namesWritten(jsonIn(claim));
  const names = (inside ?? claim).split(",").map((name) => name.trim());
  return inside !== undefined && names.some((name) => name.includes(" ")) ? "ambiguous" : names.filter(Boolean);
}

/** An HTTP API passes a list as "[a b]", and a REST API as "a,b". Neither escapes a name's own signs. */
function namesPassed(claim: unknown): string[] | "ambiguous" {
  if (typeof claim !== "string") return namesWritten(claim);
  const inside = insideBrackets(claim);
  if (claim.includes(",") || /[ "]/.test(inside ?? "")) return "ambiguous";
  return [inside ?? claim].filter(Boolean);
}

/** The things that a claim lists. */
export function namesIn({ claims, tokenClaims = {} }: Claims, claim: string): string[] | "ambiguous" {
  return Object.hasOwn(tokenClaims, claim) ? namesWritten(tokenClaims[claim]) : namesPassed(own(claims, claim));
}
