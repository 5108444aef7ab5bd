import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import type { TestProject } from "vitest/node";
import { serve } from "../../local/loopback";
import { ensureMiniStack } from "../../local/ministack-install";
import { findTools, type Tools } from "./find-tools";
import { tofuIn } from "./tofu";

declare module "vitest" {
  interface ProvidedContext {
    provider: { tools: Tools; schemaFile: string; scratch: string };
  }
}

/** The provider talks to CloudWatch in CBOR, for which MiniStack needs a package that nothing else here does. */
async function ensureCbor(): Promise<void> {
  const python = await ensureMiniStack(console.log);
  if (spawnSync(python, ["-c", "import cbor2"]).status === 0) return;
  execFileSync(python, ["-m", "pip", "install", "--quiet", "cbor2>=5,<7"], { stdio: "inherit", timeout: 300_000 });
}

export default async function setup(project: TestProject): Promise<() => void> {
  const tools = findTools();
  await ensureCbor();
  const scratch = realpathSync(mkdtempSync(path.join(tmpdir(), "provider-")));
  const schemaFile = path.join(scratch, "schema.json");
  const noAws = await serve(async () => "drop");
  const printed = await tofuIn(scratch, tools, noAws.url)("providers", "schema", "-json").finally(noAws.stop);
  const [{ resource_schemas }] = Object.values(JSON.parse(printed).provider_schemas);
  writeFileSync(schemaFile, JSON.stringify(resource_schemas));
  project.provide("provider", { tools, schemaFile, scratch });
  return () => rmSync(scratch, { recursive: true, force: true });
}
