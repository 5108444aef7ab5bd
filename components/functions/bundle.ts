import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { build, type OutputFile } from "esbuild";
import { withoutUnusedSchemas, withoutUnusedSdkParts } from "./bundle-trimming";
import { withDaxClient } from "./dax-bundle";

const HANDLERS = ["api", "dispatcher", "links", "processor", "provisioner", "sweeper", "user-api"] as const;
export type HandlerName = (typeof HANDLERS)[number];

const builds = new Map<boolean, Promise<OutputFile[]>>();

/** The code of `runtime/handlers/<handler>.ts` and all that it imports, as one CommonJS file. */
export function bundle(handler: HandlerName, { dax = false } = {}): Promise<string> {
  const files = builds.get(dax) ?? compile(dax);
  builds.set(dax, files);
  return files.then((all) => all.flatMap(({ path, text }) => (basename(path, ".js") === handler ? text : [])).join(""));
}

/**
 * The same sources give the same bytes wherever they are installed, so a second `pulumi up` changes nothing.
 * All handlers are built together, because most of the time goes into parsing the modules that they share.
 */
async function compile(dax: boolean): Promise<OutputFile[]> {
  const { outputFiles } = await build({
    absWorkingDir: packageRoot(__dirname),
    entryPoints: HANDLERS.map((handler) => `./runtime/handlers/${handler}.ts`),
    outdir: "bundles",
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
  return outputFiles;
}

/** This file runs from `components/` in a checkout and from `dist/components/` in the package. */
function packageRoot(directory: string): string {
  if (existsSync(join(directory, "package.json"))) return directory;
  if (dirname(directory) === directory) throw new Error(`No package.json lies above ${__dirname}.`);
  return packageRoot(dirname(directory));
}
