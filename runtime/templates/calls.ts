import { KB, limits } from "../model/limits";
import { TemplateError } from "./error";
import { toNumber, toText } from "./values";

export interface Callable {
  /** The fewest and the most arguments. A method's receiver is not counted, and is passed first. */
  takes: [number, number];
  call(...values: unknown[]): unknown;
  /** What it may cost beyond the size of its arguments and its result. */
  extraSteps?(...values: unknown[]): number;
}

const MOST_DIGITS = 20;
const WIDEST_PADDING = 200;

function clamp(value: unknown, least: number, most: number): number {
  return Math.min(Math.max(toNumber(value) || 0, least), most);
}

function position(value: unknown): number | undefined {
  return value === undefined ? undefined : toNumber(value);
}

function onNumber(takes: Callable["takes"], call: (number: number, argument: unknown) => unknown): Callable {
  return {
    takes,
    call(receiver, argument) {
      const number = toNumber(receiver);
      return Number.isNaN(number) ? undefined : call(number, argument);
    },
  };
}

function onText(takes: Callable["takes"], call: (text: string, ...values: unknown[]) => unknown): Callable {
  return { takes, call: (receiver, ...values) => call(toText(receiver), ...values) };
}

/** Measures first: many pieces and a long separator would otherwise take gigabytes. */
function join(pieces: string[], separator: string): string {
  if ((pieces.length - 1) * separator.length > limits.renderedBytes) {
    throw new TemplateError(`A joined text is over ${limits.renderedBytes / KB} KB. Take part of it with slice first.`);
  }
  return pieces.join(separator);
}

function indexOf(within: unknown, sought: unknown): number {
  if (Array.isArray(within)) return within.indexOf(sought);
  return sought === undefined || sought === null ? -1 : toText(within).indexOf(toText(sought));
}

/** V8 finds a text up to this long in one pass. A longer one may be compared afresh at every place. */
const LONGEST_QUICK_SEARCH = 250;
const COMPARISONS_PER_STEP = 100;

function searching(method: Callable): Callable {
  return {
    ...method,
    extraSteps(within, sought) {
      const { length } = toText(sought);
      if (length <= LONGEST_QUICK_SEARCH) return 0;
      return (Math.max(0, toText(within).length - length) * length) / COMPARISONS_PER_STEP;
    },
  };
}

export const methods: Record<string, Callable> = {
  toFixed: onNumber([0, 1], (number, digits) => number.toFixed(clamp(digits, 0, MOST_DIGITS))),
  toPrecision: onNumber([1, 1], (number, digits) => number.toPrecision(clamp(digits, 1, MOST_DIGITS))),
  toString: onText([0, 0], (text) => text),
  toUpperCase: onText([0, 0], (text) => text.toUpperCase()),
  toLowerCase: onText([0, 0], (text) => text.toLowerCase()),
  trim: onText([0, 0], (text) => text.trim()),
  substring: onText([1, 2], (text, start, end) => text.substring(toNumber(start), position(end))),
  padStart: onText([1, 2], (text, width, fill = " ") => text.padStart(clamp(width, 0, WIDEST_PADDING), toText(fill))),
  padEnd: onText([1, 2], (text, width, fill = " ") => text.padEnd(clamp(width, 0, WIDEST_PADDING), toText(fill))),
  startsWith: onText([1, 1], (text, start) => text.startsWith(toText(start))),
  endsWith: onText([1, 1], (text, end) => text.endsWith(toText(end))),
  split: searching(onText([1, 1], (text, separator) => text.split(toText(separator)))),
  replace: searching(onText([2, 2], (text, old, fresh) => text.replace(toText(old), () => toText(fresh)))),
  replaceAll: searching(onText([2, 2], (text, old, fresh) => join(text.split(toText(old)), toText(fresh)))),
  slice: {
    takes: [1, 2],
    call: (whole, start, end) => (Array.isArray(whole) ? whole : toText(whole)).slice(toNumber(start), position(end)),
  },
  includes: searching({ takes: [1, 1], call: (within, sought) => indexOf(within, sought) >= 0 }),
  indexOf: searching({ takes: [1, 1], call: indexOf }),
  join: {
    takes: [0, 1],
    call: (list, separator = ",") => (Array.isArray(list) ? join(list.map(toText), toText(separator)) : toText(list)),
  },
};

function numeric(call: (...numbers: number[]) => number, most = 1): Callable {
  return { takes: [1, most], call: (...values) => call(...values.map(toNumber)) };
}

export const functions: Record<string, Callable> = {
  "Math.round": numeric(Math.round),
  "Math.floor": numeric(Math.floor),
  "Math.ceil": numeric(Math.ceil),
  "Math.trunc": numeric(Math.trunc),
  "Math.abs": numeric(Math.abs),
  "Math.min": numeric(Math.min, 10),
  "Math.max": numeric(Math.max, 10),
  Number: { takes: [1, 1], call: toNumber },
  String: { takes: [1, 1], call: toText },
  "JSON.stringify": { takes: [1, 1], call: (value) => JSON.stringify(value) },
  encodeURIComponent: onText([1, 1], (text) => encodeURIComponent(text.toWellFormed())),
};
