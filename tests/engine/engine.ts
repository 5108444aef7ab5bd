import { execFile } from "node:child_process";
import { chmod, cp, mkdtemp, readdir, readFile, rm, symlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import type { EngineEvent, StepEventMetadata } from "@pulumi/pulumi/automation";
import { build } from "esbuild";
import { expect, inject } from "vitest";
import { clientConfigFor, SDK_ENVIRONMENT } from "../../local/account";
import { outputsOf } from "../../local/outputs";
import { PACKAGE_ROOT } from "../../local/package-root";
import { startServices } from "../../local/services";
import { viewOf } from "../../local/view";

const RUN_LIMIT_MS = 300_000;
const NOT_SOURCES = new Set([".git", ".local", ".venv", "dist", "node_modules"]);

export interface Run {
  succeeded: boolean;
  /** All that the CLI printed. */
  text: string;
  events: EngineEvent[];
  /** What it did or planned for each resource. */
  steps: StepEventMetadata[];
}

interface RunOptions {
  /** Saved in the stack's settings, as by `pulumi config set`. */
  config?: Record<string, unknown>;
  checkTypes?: boolean;
}

export const nameOf = ({ urn }: { urn: string }): string => urn.split("::").slice(3).join("::");

/** Each step that changes something, as "update bowls-definition", in order. The run must have succeeded. */
export function changesIn(run: Run): string[] {
  expect(run.succeeded, run.text).toBe(true);
  return run.steps.filter(({ op }) => op !== "same").map((step) => `${step.op} ${nameOf(step)}`);
}

/** The engine finds plugins on the PATH, by these names. */
async function installPlugin(name: string, source: string, directory: string): Promise<void> {
  await build({
    entryPoints: [path.join(import.meta.dirname, "plugins", source)],
    outfile: path.join(directory, name),
    banner: { js: "#!/usr/bin/env node" },
    bundle: true,
    platform: "node",
    external: ["@pulumi/*", "@grpc/*"],
  });
  await chmod(path.join(directory, name), 0o755);
}

/** The real Pulumi CLI with a backend and an empty local account of its own. */
export async function startEngine() {
  const { command, needsLanguageHost } = inject("cli");
  const scratch = await mkdtemp(path.join(tmpdir(), "engine-"));
  const plugins = path.join(scratch, "plugins");
  const linkPackages = (into: string) =>
    symlink(path.join(PACKAGE_ROOT, "node_modules"), path.join(into, "node_modules"));
  await installPlugin("pulumi-resource-aws", "aws-provider.ts", plugins);
  if (needsLanguageHost) await installPlugin("pulumi-language-nodejs", "language-host.ts", plugins);
  await linkPackages(plugins);
  const services = await startServices(console.log);
  const clientConfig = clientConfigFor(services.addresses.awsEndpoint);

  // Nothing else of the user's environment, so that neither their AWS account nor their Pulumi login is in reach.
  const environment = {
    ...SDK_ENVIRONMENT,
    PATH: [plugins, path.dirname(process.execPath), process.env.PATH].join(path.delimiter),
    HOME: scratch,
    USER: "test",
    TMPDIR: scratch,
    LOCAL_CLOUD_ADDRESSES: JSON.stringify(services.addresses),
    PULUMI_HOME: path.join(scratch, "home"),
    PULUMI_BACKEND_URL: `file://${scratch}`,
    PULUMI_CONFIG_PASSPHRASE: "test",
    PULUMI_SKIP_UPDATE_CHECK: "true",
    PULUMI_DISABLE_AUTOMATIC_PLUGIN_ACQUISITION: "true",
    // The state is then written once a run, and not twice for each resource.
    PULUMI_SKIP_CHECKPOINTS: "true",
    // For --event-log.
    PULUMI_DEBUG_COMMANDS: "true",
  };

  function cli(cwd: string, args: string[], env: object = {}) {
    const options = { cwd, env: { ...environment, ...env }, timeout: RUN_LIMIT_MS, maxBuffer: 2 ** 28 };
    return new Promise<{ succeeded: boolean; stdout: string; text: string }>((resolve) =>
      execFile(command, [...args, "--non-interactive", "--color=never"], options, (error, stdout, stderr) =>
        resolve({ succeeded: !error, stdout, text: `${stdout}${error?.message ?? stderr}` }),
      ),
    );
  }

  /** The commands for one stack, run in a project's folder. */
  function stackAt(folder: string, name: string) {
    async function stackCommand(...args: string[]): Promise<string> {
      const { succeeded, stdout, text } = await cli(folder, ["stack", ...args, "--stack", name]);
      expect(succeeded, text).toBe(true);
      return stdout;
    }

    async function run(args: string[], { config = {}, checkTypes = false }: RunOptions = {}): Promise<Run> {
      const log = path.join(await mkdtemp(path.join(scratch, "run-")), "events");
      const settings = Object.entries(config).map(([key, value]) => `--config=${key}=${JSON.stringify(value)}`);
      const { succeeded, text } = await cli(folder, [...args, ...settings, "--stack", name, "--event-log", log], {
        PULUMI_NODEJS_TRANSPILE_ONLY: String(!checkTypes),
      });
      // A run that fails early writes no log.
      const lines = await readFile(log, "utf8").catch(() => "");
      const events: EngineEvent[] = lines.split("\n").flatMap((line) => (line ? [JSON.parse(line)] : []));
      return { succeeded, text, events, steps: events.flatMap((event) => event.resourcePreEvent?.metadata ?? []) };
    }

    return {
      init: () => stackCommand("init"),
      preview: (options?: RunOptions, ...flags: string[]) => run(["preview", ...flags], options),
      up: (options?: RunOptions, ...flags: string[]) => run(["up", "--yes", "--skip-preview", ...flags], options),
      destroy: (...flags: string[]) => run(["destroy", "--yes", "--skip-preview", ...flags]),
      /** The deployed stack, for the helpers of the end-to-end tests. */
      async view() {
        const stackOutputs = JSON.parse(await stackCommand("output", "--json"));
        return viewOf({ outputs: outputsOf(services, stackOutputs), stackOutputs, resources: [], clientConfig });
      },
    };
  }

  return {
    clientConfig,
    issuerUrl: services.issuer.url,
    stackAt,
    /** Copies the sources to a new folder, since the CLI writes to a project's settings. They share the packages. */
    async checkOut(folder: string, from: string = PACKAGE_ROOT): Promise<string> {
      const copy = path.join(scratch, folder);
      for (const entry of await readdir(from)) {
        if (!NOT_SOURCES.has(entry)) await cp(path.join(from, entry), path.join(copy, entry), { recursive: true });
      }
      await linkPackages(copy);
      return copy;
    },
    async stop(): Promise<void> {
      await services.stop();
      await rm(scratch, { recursive: true, force: true });
    },
  };
}

export type Engine = Awaited<ReturnType<typeof startEngine>>;
export type Stack = ReturnType<Engine["stackAt"]>;
