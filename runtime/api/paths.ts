import { afterHttpApi } from "../model/path-ids";

/** Builds a path in which each value is one segment. Like CDF, it leaves the `:`, `@` and `+` of an id readable. */
export function pathOf(words: TemplateStringsArray, ...values: string[]): string {
  const encode = (value: string): string =>
    encodeURIComponent(value.toWellFormed()).replace(/%3A|%40|%2B/g, decodeURIComponent);
  return String.raw({ raw: words }, ...values.map(encode));
}

/** Stands in a path for an id that the query gives, as in `/users/-/alerts?id=kim%3F2`. A query arrives intact. */
export const IN_THE_QUERY = "-";

/** The last segment of a URL that leads to this id and to no other. */
export function lastSegmentFor(name: string, id: string): string {
  return !id.includes("%") && afterHttpApi(id) === id
    ? pathOf`${id}`
    : `${IN_THE_QUERY}?${name}=${encodeURIComponent(id.toWellFormed())}`;
}

export interface PathMatch {
  params: Record<string, string>;
  /** How many fixed words of the template it matched. The match with the most is the one that was meant. */
  words: number;
}

function matchFrom(parts: string[], segments: string[]): Record<string, string> | undefined {
  const [part, ...laterParts] = parts;
  if (part === undefined) return segments.length === 0 ? {} : undefined;
  if (!part.startsWith("{")) {
    return segments[0]?.toLowerCase() === part ? matchFrom(laterParts, segments.slice(1)) : undefined;
  }
  const most = part === "{type}" ? 1 : segments.length;
  for (let taken = 1; taken <= most; taken++) {
    const value = segments.slice(0, taken).join("/");
    // A URL would fold dots away, and an ARN goes on after ":table", even if the table is named "events".
    if (/^\.{0,2}$|^arn:.*:table$/.test(value)) continue;
    const later = matchFrom(laterParts, segments.slice(taken));
    if (later) return { [part.slice(1, -1)]: value, ...later };
  }
  return undefined;
}

/** More than the longest id can span. */
const MOST_SEGMENTS = 300;

/** An HTTP API hands over `%2F` decoded, so a parameter may span segments. A final slash means nothing. */
export function matchPath(template: string, segments: string[]): PathMatch | undefined {
  if (segments.length > MOST_SEGMENTS) return undefined;
  const parts = template.split("/").slice(1);
  const params = matchFrom(parts, segments.at(-1) === "" ? segments.slice(0, -1) : segments);
  return params && { params, words: parts.filter((part) => !part.startsWith("{")).length };
}

export function fillPath(template: string, params: Record<string, string>): string {
  return template.replace(/\{(\w+)\}/g, (_, name: string) => pathOf`${params[name] ?? ""}`);
}
