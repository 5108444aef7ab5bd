import { isObject, own } from "./json";

export type Truth = boolean | "unknown";

const DECIMAL = /^\s*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?\s*$/i;
const WHOLE = /^\s*[+-]?\d+\s*$/;

/** A number, or decimal text as one. A whole number too long for a double becomes a bigint, to compare exactly. */
export function numberOf(value: unknown): number | bigint | undefined {
  if (typeof value === "number") return Number.isFinite(value) ? value : undefined;
  if (typeof value !== "string" || !DECIMAL.test(value)) return undefined;
  const number = Number(value);
  if (!Number.isFinite(number)) return undefined;
  return Math.abs(number) > Number.MAX_SAFE_INTEGER && WHOLE.test(value) ? BigInt(value) : number;
}

function booleanOf(value: unknown): boolean | undefined {
  if (typeof value === "boolean") return value;
  return typeof value === "string" && /^(?:true|false)$/i.test(value) ? value.length === 4 : undefined;
}

export function isPresent(value: unknown): boolean {
  return value !== undefined && value !== null;
}

function ordering(holds: (a: number | bigint, b: number | bigint) => boolean): (a: unknown, b: unknown) => Truth {
  return (left, right) => {
    const a = numberOf(left);
    const b = numberOf(right);
    return a === undefined || b === undefined ? "unknown" : holds(a, b);
  };
}

// `===` would tell a bigint from the same number.
const sameNumber = ordering((a, b) => a <= b && a >= b);

function sameBoolean(left: unknown, right: unknown): Truth {
  const a = booleanOf(left);
  const b = booleanOf(right);
  return a === undefined || b === undefined ? "unknown" : a === b;
}

export function equal(a: unknown, b: unknown): Truth {
  if (typeof a === typeof b && typeof a !== "object") return a === b;
  if (typeof a === "number" || typeof b === "number") return sameNumber(a, b);
  if (typeof a === "boolean" || typeof b === "boolean") return sameBoolean(a, b);
  if (Array.isArray(a) && Array.isArray(b)) return a.length === b.length && a.every((item, i) => same(item, b[i]));
  if (!isObject(a) || !isObject(b)) return "unknown";
  const keys = Object.keys(a);
  return keys.length === Object.keys(b).length && keys.every((key) => same(a[key], own(b, key)));
}

function same(a: unknown, b: unknown): boolean {
  return a === b || equal(a, b) === true;
}

/** Unknown only when the fact compares with no entry, so a list may mix numbers and words. */
function isIn(fact: unknown, list: unknown): Truth {
  if (!Array.isArray(list)) return "unknown";
  let compared = list.length === 0;
  for (const entry of list) {
    const truth = equal(fact, entry);
    if (truth === true) return true;
    if (truth === false) compared = true;
  }
  return compared ? false : "unknown";
}

const isWithin = (some: unknown, all: unknown): boolean =>
  Array.isArray(some) && some.every((entry) => isIn(entry, all) === true);

function contains(fact: unknown, value: unknown): Truth {
  return Array.isArray(fact) ? fact.some((item) => same(item, value)) : "unknown";
}

function not(truth: Truth): Truth {
  return truth === "unknown" ? truth : !truth;
}

export interface Operator {
  /** What `accepts` wants, in words that follow "needs". */
  needs: string;
  accepts(value: unknown): boolean;
  /** Whether two values that are not equal still mean the same to it. */
  sameValue?(a: unknown, b: unknown): boolean;
  /** Both sides are present. For `changed` and `exists` the subject is whether the fact did, or does. */
  test(subject: unknown, value: unknown): Truth;
}

const onAnything = { needs: "a value other than null", accepts: isPresent };
const onNumber = {
  needs: "a number, such as 15",
  accepts: (value: unknown) => numberOf(value) !== undefined,
  sameValue: (a: unknown, b: unknown) => sameNumber(a, b) === true,
};
const onList = {
  needs: 'an array, such as ["jam", "empty"]',
  accepts: Array.isArray,
  sameValue: (a: unknown, b: unknown) => isWithin(a, b) && isWithin(b, a),
};
const onBoolean = {
  needs: "true or false",
  accepts: (value: unknown) => booleanOf(value) !== undefined,
  sameValue: (a: unknown, b: unknown) => sameBoolean(a, b) === true,
};

export const operatorNames = [
  "equal",
  "notEqual",
  "lessThan",
  "lessThanInclusive",
  "greaterThan",
  "greaterThanInclusive",
  "in",
  "notIn",
  "contains",
  "doesNotContain",
  "changed",
  "exists",
] as const;

export type OperatorName = (typeof operatorNames)[number];

export const operators: Record<OperatorName, Operator> = {
  equal: { ...onAnything, test: equal },
  notEqual: { ...onAnything, test: (fact, value) => not(equal(fact, value)) },
  lessThan: { ...onNumber, test: ordering((a, b) => a < b) },
  lessThanInclusive: { ...onNumber, test: ordering((a, b) => a <= b) },
  greaterThan: { ...onNumber, test: ordering((a, b) => a > b) },
  greaterThanInclusive: { ...onNumber, test: ordering((a, b) => a >= b) },
  in: { ...onList, test: isIn },
  notIn: { ...onList, test: (fact, list) => not(isIn(fact, list)) },
  contains: { ...onAnything, test: contains },
  doesNotContain: { ...onAnything, test: (fact, value) => not(contains(fact, value)) },
  changed: { ...onBoolean, test: sameBoolean },
  exists: { ...onBoolean, test: sameBoolean },
};
