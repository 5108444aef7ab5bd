// Which parts of a reading are the facts that events name, and how such facts make attributes again.
import type { EventDefinition } from "../../model/event";
import { isObject, type JsonObject, own, valueAt } from "../../model/json";
import { oncePerObject } from "../../model/memo";
import type { Fact } from "../../model/memory";
import { Need } from "../../model/need";
import { pathsInName } from "../../model/references";
import { factPathsOf } from "../facts";
import { allConditionsOf, leavesOf } from "../leaves";

/** These describe one message, such as `__sourceChangeType`, or one alert, such as `__links`. */
const ADDED_BY_US = /^__(?:sourceChangeType|eventSourceId|principal|principalValue|old|links|params|kind|localTime)$/;

/** To know `__old.mode` is to have remembered `mode`. */
export const withoutOld = (path: string[]): string[] => (path[0] === "__old" ? path.slice(1) : path);

const needAt = (path: string[], names: Need): Need | undefined =>
  path.reduce((need: Need | undefined, key) => need?.members.get(key), names);

function namesOf(paths: string[][]): Need {
  const names = new Need();
  for (const path of paths.map(withoutOld)) {
    if (path[0] !== undefined && !ADDED_BY_US.test(path[0])) names.at(path).isWhole = true;
  }
  return names;
}

/** An object that is compared, such as a position, must not be filled up with members of an earlier one. */
function withoutPartsOf(compared: string[][], names: Need): Need {
  for (const path of compared) needAt(withoutOld(path), names)?.members.clear();
  return names;
}

/** What an event's conditions read, and what they and its templates read together. */
export const namesOfEvent = oncePerObject((event: EventDefinition) => {
  const conditions = allConditionsOf(event);
  const compared = factPathsOf({ all: leavesOf(conditions).filter(({ operator }) => operator !== "exists") });
  const wholes = compared.filter((path) => withoutOld(path).length > 0);
  return {
    judged: withoutPartsOf(wholes, namesOf(factPathsOf(conditions))),
    all: withoutPartsOf(wholes, namesOf(event.compiled.attributePaths)),
  };
});

export const namesOfEvents = oncePerObject((events: ReadonlyMap<string, EventDefinition>) =>
  namesOf([...events.values()].flatMap(({ compiled }) => compiled.attributePaths)),
);

/** Where a path leads into what is not an object, such as a list or null, that is the fact, whole. */
export function factsIn(attributes: JsonObject, names: Need, parent: string[] = []): Fact[] {
  const facts: Fact[] = [];
  for (const [key, member] of names.members) {
    const value = own(attributes, key);
    if (value === undefined) continue;
    const path = [...parent, key];
    if (member.isWhole || !isObject(value)) facts.push({ path, value });
    if (isObject(value)) facts.push(...factsIn(value, member, path));
  }
  return facts;
}

/** Whether `factsIn` would find this fact. */
export function isNamed({ path, value }: Fact, names: Need): boolean {
  const found = needAt(path, names);
  return found !== undefined && (found.isWhole || !isObject(value));
}

const leadsTo = (start: string[], path: string[]): boolean => start.every((key, at) => path[at] === key);

/** A key such as `door.open` is also the member `open` of `door`. */
const nestedPathsOf = ([name = "", ...inside]: string[]): string[][] =>
  pathsInName(name).map((start) => [...start, ...inside]);

/** Whether `fact` gives the value of `other` in its other spelling, which would hide it or be printed in its place. */
function respells({ path, value }: Fact, other: Fact): boolean {
  // Each fact of a reading meets each remembered one, so the usual pair is ruled out first.
  const [[name = ""], [otherName = ""]] = [path, other.path];
  if (name === otherName || !(name.startsWith(otherName) || otherName.startsWith(name))) return false;
  const holds = (nested: string[]): boolean =>
    leadsTo(path, nested) && valueAt(value, nested.slice(path.length)) !== undefined;
  const isOther = (nested: string[]): boolean => nested.length === other.path.length && leadsTo(nested, other.path);
  return nestedPathsOf(other.path).some(holds) || nestedPathsOf(path).some(isOther);
}

/** Whether a new value of `fact` takes the place of `other`. An object leaves the facts inside it to themselves. */
export function replaces(fact: Fact, other: Fact): boolean {
  if (!leadsTo(fact.path, other.path)) return respells(fact, other);
  return fact.path.length === other.path.length || !isObject(fact.value);
}

function withValue(within: unknown, [key, ...rest]: string[], value: unknown): unknown {
  if (key === undefined) return value;
  const object = isObject(within) ? within : {};
  // A computed key is defined, where assigning to `__proto__` would set the prototype.
  return { ...object, [key]: withValue(own(object, key), rest, value) };
}

/** A fact inside another is laid over it. Of two with one path, the later counts. */
export function attributesOf(facts: Fact[]): JsonObject {
  const laid: JsonObject = {};
  const isFlat = facts.every(({ path }) => path.length === 1);
  for (const { path, value } of isFlat ? facts : facts.toSorted((a, b) => a.path.length - b.path.length)) {
    const [key] = path;
    if (key === undefined) continue;
    const member = isFlat ? value : withValue(own(laid, key), path.slice(1), value);
    if (key === "__proto__") Object.defineProperty(laid, key, { value: member, enumerable: true, configurable: true });
    else laid[key] = member;
  }
  return laid;
}
