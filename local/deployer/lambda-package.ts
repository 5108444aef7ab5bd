import { readdirSync, readFileSync, statSync } from "node:fs";
import path from "node:path";
import { zipSync } from "fflate";
import * as z from "zod";

export type Code = { text: string } | { path: string } | { assets: Record<string, Code> };
export const Code: z.ZodType<Code> = z.lazy(() =>
  z.union([
    z.object({ text: z.string() }),
    z.object({ path: z.string() }),
    z.object({ assets: z.record(z.string(), Code) }),
  ]),
);

const WRAPPER_MODULE = "local-cloud-entry";
export const WRAPPED_HANDLER = `${WRAPPER_MODULE}.handler`;

/** A function's code, unchanged, beside the wrapper that `WRAPPED_HANDLER` names. */
export function zipCode(code: Code, handler: string): Uint8Array {
  const files = [...filesOf(code, "."), [`${WRAPPER_MODULE}.js`, Buffer.from(wrapperFor(handler))]];
  return zipSync(Object.fromEntries(files), { level: 0 });
}

export function filesOf(code: Code, name: string): [string, Uint8Array][] {
  if ("text" in code) return [[name, Buffer.from(code.text)]];
  if ("assets" in code) {
    return Object.entries(code.assets).flatMap(([entry, asset]) => filesOf(asset, path.posix.join(name, entry)));
  }
  if (!statSync(code.path).isDirectory()) return [[name, readFileSync(code.path)]];
  return readdirSync(code.path).flatMap((entry) =>
    filesOf({ path: path.join(code.path, entry) }, path.posix.join(name, entry)),
  );
}

/** MiniStack ignores a stream handler's `batchItemFailures`, which would lose them. A throw makes it send the batch again. */
function wrapperFor(handler: string): string {
  const dot = handler.lastIndexOf(".");
  return `
const handler = require(${JSON.stringify(`./${handler.slice(0, dot)}`)})[${JSON.stringify(handler.slice(dot + 1))}];

exports.handler = async (event, context) => {
  const answer = await handler(event, context);
  const fromStream = ["aws:dynamodb", "aws:kinesis"].includes(event?.Records?.[0]?.eventSource);
  if (fromStream && answer?.batchItemFailures?.length > 0) {
    throw new Error("The handler reported failed records: " + JSON.stringify(answer));
  }
  return answer;
};
`;
}
