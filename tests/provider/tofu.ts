import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { devNull } from "node:os";
import path from "node:path";
import { promisify } from "node:util";
import { REGION, ROOT_ACCESS_KEY, SDK_ENVIRONMENT } from "../../local/account";
import type { Tools } from "./find-tools";

const SOURCE = "hashicorp/aws";
const COMMAND_LIMIT_MS = 480_000;

/** Prepares `folder`, and gives a function that runs a command there. Every call to AWS goes to `frontUrl`. */
export function tofuIn(folder: string, tools: Tools, frontUrl: string): (...args: string[]) => Promise<string> {
  // With an override there is no `init`, so no registry is asked and no command hashes the 1.3 GB binary.
  const cliConfig = path.join(folder, "tofurc");
  writeFileSync(
    cliConfig,
    `provider_installation { dev_overrides { "${SOURCE}" = ${JSON.stringify(tools.provider)} } }`,
  );
  const terraform = { required_providers: { aws: { source: SOURCE } } };
  const provider = { aws: { region: REGION, s3_use_path_style: true, max_retries: 5 } };
  writeFileSync(path.join(folder, "provider.tf.json"), JSON.stringify({ terraform, provider }));

  // It takes nothing from the user's environment: no profile, key or proxy.
  const env = {
    ...SDK_ENVIRONMENT,
    HOME: folder,
    TF_CLI_CONFIG_FILE: cliConfig,
    TF_CLI_ARGS: "-no-color",
    TF_INPUT: "0",
    CHECKPOINT_DISABLE: "1",
    AWS_ACCESS_KEY_ID: ROOT_ACCESS_KEY,
    AWS_SECRET_ACCESS_KEY: "test",
    AWS_CONFIG_FILE: devNull,
    AWS_SHARED_CREDENTIALS_FILE: devNull,
    AWS_ENDPOINT_URL: frontUrl,
    HTTP_PROXY: frontUrl,
    HTTPS_PROXY: frontUrl,
  };
  return async (...args) => {
    const options = { cwd: folder, env, timeout: COMMAND_LIMIT_MS, maxBuffer: 2 ** 28 };
    return (await promisify(execFile)(tools.tofu, args, options)).stdout;
  };
}
