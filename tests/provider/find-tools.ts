import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import path from "node:path";

export interface Tools {
  tofu: string;
  /** The folder that holds the provider's binary. */
  provider: string;
}

const [TOFU_VERSION, PROVIDER_VERSION] = ["1.11.5", "6.46.0"];
const PACKAGES = [`opentofu=${TOFU_VERSION}`, `terraform-provider-aws=${PROVIDER_VERSION}`];
const INSTALL_LIMIT_MS = 20 * 60_000;

const HOW_TO_GET_THEM = `The provider tests need OpenTofu and terraform-provider-aws ${PROVIDER_VERSION}. Do one of these:
- Put micromamba on the PATH (https://mamba.readthedocs.io), and the tests install both.
- Run \`conda create -n provider -c conda-forge ${PACKAGES.join(" ")}\`, and activate that environment.
- Put tofu on the PATH, and name in TF_PLUGIN_CACHE_DIR a plugin cache that holds that version of the provider.`;

const onPath = (command: string): string | undefined =>
  (process.env.PATH ?? "")
    .split(path.delimiter)
    .map((directory) => path.resolve(directory, command))
    .find(existsSync);

/** Looks where conda-forge puts the provider, and where OpenTofu keeps the ones that it has. */
function withProvider(tofu: string | undefined): Tools | undefined {
  if (!tofu || !existsSync(tofu)) return undefined;
  const platform = `${process.platform}_${process.arch === "x64" ? "amd64" : process.arch}`;
  const provider = [
    path.join(tofu, "../../plugins"),
    process.env.TF_PLUGIN_CACHE_DIR || path.join(homedir(), ".terraform.d/plugin-cache"),
    path.join(homedir(), ".terraform.d/plugins"),
  ]
    .filter(existsSync)
    .flatMap((plugins) => readdirSync(plugins).map((registry) => path.resolve(plugins, registry)))
    .map((registry) => path.join(registry, "hashicorp/aws", PROVIDER_VERSION, platform))
    .find(existsSync);
  return provider ? { tofu, provider } : undefined;
}

function install(prefix: string): void {
  const micromamba = onPath("micromamba");
  if (!micromamba) throw new Error(HOW_TO_GET_THEM);

  console.log(`Installing ${PACKAGES.join(" and ")} into ${prefix}. This happens once and takes 1.4 GB.`);
  mkdirSync(path.dirname(prefix), { recursive: true });
  // Installed aside and renamed, so that an interrupted installation is not taken for a whole one.
  const draft = `${prefix}-draft-${process.pid}`;
  const command = ["create", "--yes", "--quiet", "--prefix", draft, "--override-channels", "--channel", "conda-forge"];
  try {
    const { status, error } = spawnSync(micromamba, [...command, ...PACKAGES], {
      stdio: "inherit",
      timeout: INSTALL_LIMIT_MS,
    });
    if (status !== 0) throw new Error(`micromamba failed, for the cause above. ${HOW_TO_GET_THEM}`, { cause: error });
    // Another run may have finished first.
    if (!existsSync(prefix)) renameSync(draft, prefix);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

/** The tools that the machine has, or else those in the cache, which are installed on first use. */
export function findTools(): Tools {
  const own = withProvider(onPath("tofu"));
  if (own) return own;

  const caches = process.env.XDG_CACHE_HOME || path.join(homedir(), ".cache");
  const prefix = path.resolve(caches, "pulumi-event-notifications", `opentofu-${TOFU_VERSION}-aws-${PROVIDER_VERSION}`);
  if (!existsSync(prefix)) install(prefix);
  const cached = withProvider(path.join(prefix, "bin/tofu"));
  if (!cached) throw new Error(`${prefix} lacks tofu or the provider. Delete it and try again.`);
  return cached;
}
