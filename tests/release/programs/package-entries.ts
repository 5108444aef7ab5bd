import { readFileSync } from "node:fs";
import path from "node:path";

export const PACKAGE = "pulumi-event-notifications";

/** The source file behind each name that a program may import from the checkout at `root`. */
export function entriesOf(root: string): Record<string, string> {
  const { exports } = JSON.parse(readFileSync(path.join(root, "package.json"), "utf8"));
  return Object.fromEntries(
    Object.entries<string>(exports)
      .filter(([, file]) => file.endsWith(".js"))
      .map(([name, file]) => [PACKAGE + name.slice(1), path.join(root, file.replace(/^\.\/dist\/(.*)js$/, "$1ts"))]),
  );
}
