import * as pulumi from "@pulumi/pulumi";
import { build } from "esbuild";

async function bundled(source: string): Promise<pulumi.asset.Archive> {
  const { outputFiles } = await build({
    // Pulumi names packages as the program's directory sees them.
    stdin: { contents: source, resolveDir: process.cwd() },
    bundle: true,
    platform: "node",
    // A serialized closure uses `with`, which a strict tsconfig.json would forbid.
    tsconfigRaw: {},
    // Unminified code holds paths, which differ between machines.
    minify: true,
    logLevel: "silent",
    write: false,
  });
  const text = outputFiles.map((file) => file.text).join("");
  return new pulumi.asset.AssetArchive({ "index.js": new pulumi.asset.StringAsset(text) });
}

/**
 * A closure and the code that it reaches, as `index.handler`. Pulumi's `CallbackFunction` would upload every
 * dependency of the project with it.
 */
export function callbackCode(handler: (input: never) => Promise<unknown>): pulumi.Output<pulumi.asset.Archive> {
  const closure = pulumi.runtime.serializeFunction(handler, { exportName: "handler", allowSecrets: true });
  return pulumi
    .output(closure)
    .apply(({ text, containsSecrets }) =>
      containsSecrets ? pulumi.secret(bundled(text)) : pulumi.output(bundled(text)),
    );
}
