import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { build } from "esbuild";
import { bundle } from "../components/functions/bundle";

/** Paths of files. */
export type Bundles = Record<"processor" | "dispatcher" | "baseline" | "bare-client", string>;

/** The product's functions are the very text that is deployed. The others are minified and tree-shaken too. */
export async function writeBundles(directory: string): Promise<Bundles> {
  const deployed = async (name: "processor" | "dispatcher"): Promise<string> => {
    const file = join(directory, `${name}.js`);
    await writeFile(file, await bundle(name));
    return file;
  };
  const compared = async (name: "baseline" | "bare-client"): Promise<string> => {
    const outfile = join(directory, `${name}.js`);
    const entryPoints = [join(__dirname, `${name}.ts`)];
    await build({ entryPoints, outfile, bundle: true, minify: true, platform: "node", mainFields: ["module", "main"] });
    return outfile;
  };
  return {
    processor: await deployed("processor"),
    dispatcher: await deployed("dispatcher"),
    baseline: await compared("baseline"),
    "bare-client": await compared("bare-client"),
  };
}
