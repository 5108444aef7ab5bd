import { isObject, own } from "../runtime/model/json";
import type { Properties } from "./deployer/resource-type";

/** Reads `path=value`. The value is JSON if it can be, and otherwise text; `null` stands for no value. */
export function readAssignment(assignment: string): [path: string, value: unknown] {
  const [, path, text] = /^([^=]+)=(.+)$/s.exec(assignment) ?? [];
  if (path === undefined || text === undefined) {
    throw new Error(`--config ${assignment}: It needs a path and a value. Write it like targets.sms=false.`);
  }
  try {
    return [path, JSON.parse(text) ?? undefined];
  } catch {
    if (!/^\s*[[{]/.test(text)) return [path, text];
    throw new Error(`--config ${path}: The value is not JSON. Quote it for the shell, as in '${path}=["a","b"]'.`);
  }
}

function withValue(config: Properties, path: string, value: unknown, depth = 0): Properties {
  const keys = path.split(".");
  const key = keys[depth];
  if (!key || key.includes("[")) {
    throw new Error(`${path}: It is not a path of config keys. Join the keys with dots, and give a list whole.`);
  }
  if (depth === keys.length - 1) return { ...config, [key]: value };
  const inner = own(config, key) ?? {};
  if (isObject(inner)) return { ...config, [key]: withValue(inner, path, value, depth + 1) };
  const parent = keys.slice(0, depth + 1).join(".");
  throw new Error(`${path}: ${parent} is ${JSON.stringify(inner)}, which has no keys. Set ${parent} itself.`);
}

/** Sets each key in turn, and leaves the keys beside it as they are. */
export function withPaths(config: Properties, values: Properties): Properties {
  return Object.entries(values).reduce((changed, [path, value]) => withValue(changed, path, value), config);
}
