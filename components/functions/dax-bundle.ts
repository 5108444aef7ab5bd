import { join } from "node:path";
import * as pulumi from "@pulumi/pulumi";
import type { Plugin } from "esbuild";

const CLIENT = "@amazon-dax-sdk/lib-dax";

/** Bundles the DAX client, an optional peer that nothing else imports. */
export function withDaxClient(packageRoot: string): Plugin {
  try {
    require.resolve(CLIENT, { paths: [packageRoot] });
  } catch {
    throw new pulumi.RunError(`dax: The DAX client is not installed. Run \`npm install ${CLIENT}\`, or leave dax out.`);
  }
  const path = join(packageRoot, "runtime", "handlers", "dax.ts");
  return { name: "dax", setup: (build) => build.onResolve({ filter: /^\.\/dax-off$/ }, () => ({ path })) };
}
