import { isObject, type JsonObject } from "./json";

/** What is read of a value. A value that is only tested keeps none of its members. */
export class Need {
  isWhole = false;
  /** It is asked whether it is there, or counts as true. */
  isTested = false;
  readonly members = new Map<string, Need>();
  /** What a loop or a computed key reads of any member. */
  ofAnyMember?: Need;

  at(path: readonly string[]): Need {
    return path.reduce((need: Need, key) => {
      const member = need.members.get(key) ?? new Need();
      need.members.set(key, member);
      return member;
    }, this);
  }

  anyMember(): Need {
    this.ofAnyMember ??= new Need();
    return this.ofAnyMember;
  }
}

const needsOfMember = (needs: Need[], key: string): Need[] =>
  needs.flatMap(({ members, ofAnyMember }) => [members.get(key), ofAnyMember].filter((need) => need !== undefined));

function neededOfObject(object: JsonObject, needs: Need[]): JsonObject {
  // `fromEntries` defines keys, where assigning to `__proto__` would set the prototype.
  return Object.fromEntries(
    Object.keys(object).flatMap((key) => {
      const ofMember = needsOfMember(needs, key);
      return ofMember.length > 0 ? [[key, neededOf(object[key], ofMember)]] : [];
    }),
  );
}

/** The needs of each place in a list or a text, up to the last that is read, or to the end if its length is. */
function needsByPlace(length: number, needs: Need[]): Need[][] {
  const places = Array.from({ length }, (_, place) => needsOfMember(needs, String(place)));
  if (needs.some(({ members }) => members.has("length"))) return places;
  return places.slice(0, places.findLastIndex((ofPlace) => ofPlace.length > 0) + 1);
}

function neededOf(value: unknown, needs: Need[]): unknown {
  if (needs.length === 0) return null;
  if (needs.some(({ isWhole }) => isWhole)) return value;
  if (isObject(value)) return neededOfObject(value, needs);
  if (Array.isArray(value)) return needsByPlace(value.length, needs).map((ofPlace, at) => neededOf(value[at], ofPlace));
  if (needs.some(({ isTested }) => isTested)) return value;
  if (typeof value !== "string") return null;
  const letters = needsByPlace(value.length, needs).map((ofPlace, at) => (ofPlace.length > 0 ? value[at] : "*"));
  // One half of a surrogate pair cannot be stored.
  return letters.join("").toWellFormed();
}

/** A copy in which all that is read reads the same. An entry that only holds a place is null, and such a letter `*`. */
export function onlyNeeded(attributes: JsonObject, need: Need): JsonObject {
  return neededOfObject(attributes, [need]);
}
