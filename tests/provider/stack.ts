import { execFile } from "node:child_process";
import { mkdtempSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { isDeepStrictEqual, promisify } from "node:util";
import { inject } from "vitest";
import { parse } from "yaml";
import { SDK_ENVIRONMENT } from "../../local/account";
import { startServices } from "../../local/services";
import { startFront } from "./front";
import { tofuIn } from "./tofu";
import type { Job } from "./translate";

/** What a plan would do to one resource. A replacement is a `delete` and a `create`. */
export interface Change {
  address: string;
  type: string;
  actions: string[];
  /** For a resource that exists, each field that differs, with its value before and after. */
  fields: Record<string, unknown[]>;
}

const TSX = createRequire(import.meta.url).resolve("tsx/cjs");
const TRANSLATE_LIMIT_MS = 300_000;
// Pulumi too works on many resources at once. With the default of 10, the waits for queues would add up.
const PARALLELISM = "-parallelism=50";

/** The settings in a checkout's `Pulumi.<stack>.yaml`. */
export function settingsOf(stack: string, checkout = "."): Record<string, unknown> {
  const { config } = parse(readFileSync(path.join(checkout, `Pulumi.${stack}.yaml`), "utf8"));
  return Object.fromEntries(Object.entries(config).map(([key, value]) => [key.replace(/^.*:/, ""), value]));
}

function changeOf({ address, type, change: { actions, before, after } }): Change {
  const differing = Object.keys(before ?? {}).filter((key) => after && !isDeepStrictEqual(before[key], after[key]));
  return {
    address,
    type,
    actions,
    fields: Object.fromEntries(differing.map((key) => [key, [before[key], after[key]]])),
  };
}

/** An empty stack in an emulated account of its own, which only the real provider changes. */
export async function startStack() {
  const { tools, schemaFile, scratch } = inject("provider");
  const services = await startServices(console.log);
  const { addresses } = services;
  const front = await startFront(addresses.awsEndpoint);
  const folder = mkdtempSync(path.join(scratch, "stack-"));
  const tofu = tofuIn(folder, tools, front.url);
  let existing: string[] = [];

  return {
    addresses,
    issuer: services.issuer.url,
    /** Holds what the last program declared. */
    declarationFile: path.join(folder, "main.tf.json"),

    /** Makes a program of a checkout the one that `plan` is about. */
    async declare(program: string, config: Job["config"] = {}, checkout = "."): Promise<void> {
      const job: Job = { program: path.resolve(checkout, program), config, schemaFile, addresses, folder, existing };
      const args = ["--require", TSX, path.join(import.meta.dirname, "translate.ts"), JSON.stringify(job)];
      const options = { cwd: checkout, env: SDK_ENVIRONMENT, timeout: TRANSLATE_LIMIT_MS };
      await promisify(execFile)(process.execPath, args, options);
    },

    /** Throws what the provider refuses. Like `pulumi up`, it reads the account only when told to refresh. */
    async plan({ refresh = false } = {}): Promise<Change[]> {
      await tofu("plan", "-out=plan", `-refresh=${refresh}`, PARALLELISM);
      const { resource_changes } = JSON.parse(await tofu("show", "-json", "plan"));
      return resource_changes.map(changeOf).filter(({ actions }) => actions[0] !== "no-op");
    },

    /** Carries out the last plan, and gives the program's outputs. */
    async apply() {
      await tofu("apply", PARALLELISM, "plan");
      const { resources, outputs } = JSON.parse(readFileSync(path.join(folder, "terraform.tfstate"), "utf8"));
      existing = resources.map(({ type, name }) => `${type}.${name}`);
      return outputs.stack.value;
    },

    async stop(): Promise<void> {
      await front.stop();
      await services.stop();
    },
  };
}

export type Stack = Awaited<ReturnType<typeof startStack>>;
