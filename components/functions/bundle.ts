import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { build } from "esbuild";
import { withoutUnusedSchemas, withoutUnusedSdkParts } from "./bundle-trimming";
import { withDaxClient } from "./dax-bundle";

export type HandlerName = "api" | "dispatcher" | "links" | "processor" | "provisioner" | "sweeper" | "user-api";

const bundles = new Map<string, Promise<string>>();

/** The code of `runtime/handlers/<handler>.ts` and all that it imports, as one CommonJS file. */
export function bundle(handler: HandlerName, { dax = false } = {}): Promise<string> {
  const key = `${handler} ${dax}`;
  const code = bundles.get(key) ?? compile(handler, dax);
  bundles.set(key, code);
  return code;
}

/** The same sources give the same bytes wherever they are installed, so a second `pulumi up` changes nothing. */
async function compile(handler: HandlerName, dax: boolean): Promise<string> {
  const { outputFiles } = await build({
    absWorkingDir: packageRoot(__dirname),
    entryPoints: [`./runtime/handlers/${handler}.ts`],
    plugins: [withoutUnusedSdkParts, withoutUnusedSchemas, ...(dax ? [withDaxClient(packageRoot(__dirname))] : [])],
    bundle: true,
    write: false,
    platform: "node",
    format: "cjs",
    target: "node20",
    // The AWS SDK's ES modules tree-shake; its CommonJS build does not.
    mainFields: ["module", "main"],
    // Unminified code and gathered licence comments both hold file paths.
    minify: true,
    legalComments: "none",
    // Otherwise esbuild obeys whichever tsconfig.json lies above the sources.
    tsconfigRaw: { compilerOptions: { alwaysStrict: true } },
    logLevel: "silent",
  });
  return outputFiles.map(({ text }) => text).join("");
}

/** This file runs from `components/` in a checkout and from `dist/components/` in the package. */
function packageRoot(directory: string): string {
  if (existsSync(join(directory, "package.json"))) return directory;
  if (dirname(directory) === directory) throw new Error(`No package.json lies above ${__dirname}.`);
  return packageRoot(dirname(directory));
}
