import { readFile } from "node:fs/promises";
import { type Expression, parse } from "acorn";
import { type Plugin, transform } from "esbuild";

/**
 * Leaves out 130 KB that the SDK loads on demand, and our functions never demand: Lambda puts credentials in the
 * environment, and no call of ours answers with an event stream.
 */
export const withoutUnusedSdkParts: Plugin = {
  name: "without-unused-sdk-parts",
  setup: (build) =>
    build.onResolve({ filter: /^@(aws-sdk|smithy)\/(credential-provider-|core\/event-streams$)/ }, ({ kind }) =>
      kind === "dynamic-import" ? { external: true } : undefined,
    ),
};

/** The values of a module's top-level variables, in the order written. */
function initialValues(code: string): Expression[] {
  return parse(code, { ecmaVersion: "latest", sourceType: "module" }).body.flatMap((statement) => {
    const declared = statement.type === "ExportNamedDeclaration" ? statement.declaration : statement;
    return declared?.type === "VariableDeclaration" ? declared.declarations.flatMap(({ init }) => init ?? []) : [];
  });
}

/**
 * Building a zod schema is slow, and esbuild cannot tell that it has no side effects. Marked as pure, a schema in
 * `runtime/model/` is built only by the functions that use it.
 */
export const withoutUnusedSchemas: Plugin = {
  name: "without-unused-schemas",
  setup: (build) =>
    build.onLoad({ filter: /[\\/]runtime[\\/]model[\\/][\w-]+\.ts$/ }, async ({ path }) => {
      let { code } = await transform(await readFile(path, "utf8"), { loader: "ts" });
      for (const { type, start, end } of initialValues(code).reverse()) {
        if (type === "ArrowFunctionExpression") continue;
        code = `${code.slice(0, start)}/* @__PURE__ */ (() => (${code.slice(start, end)}))()${code.slice(end)}`;
      }
      return { contents: code, loader: "js" };
    }),
};
