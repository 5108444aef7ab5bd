// Runs a program under Pulumi's mocks, and writes what it registers as OpenTofu's JSON. It is a process of its own
// because mocks are global, and it uses the packages of the checkout in the working directory.
import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { zipSync } from "fflate";
import { invoke } from "../../local/deployer";
import { type CloudAddresses, connectCloud } from "../../local/deployer/cloud";
import { filesOf } from "../../local/deployer/lambda-package";
import { plainProperties } from "../../local/deployer/plain-properties";
import { digest } from "../../runtime/model/digest";
import { mapValues } from "../../runtime/model/json";
import { argumentsOf, type Schemas, typeOf, withAutoName } from "./bridge";
import { Placeholders } from "./placeholders";

export interface Job {
  program: string;
  config: Record<string, unknown>;
  schemaFile: string;
  addresses: CloudAddresses;
  /** The folder that gets `main.tf.json` and the functions' code. */
  folder: string;
  /** The addresses that the stack has. A resource with an alias for one of them takes it over. */
  existing: string[];
}

const PROJECT = "pulumi-event-notifications";

/** MiniStack answers with a default for each of these where none was set, and AWS does not. */
const INVENTED_BY_MINISTACK = {
  aws_apigatewayv2_authorizer: ["authorizer_payload_format_version"],
  aws_cloudwatch_metric_alarm: ["period", "statistic"],
  aws_lambda_function_event_invoke_config: ["maximum_event_age_in_seconds"],
};

const fromCheckout = createRequire(path.resolve("package.json"));
const pulumi = fromCheckout("@pulumi/pulumi");
const { MockMonitor } = fromCheckout("@pulumi/pulumi/runtime/mocks");
const { getStore } = fromCheckout("@pulumi/pulumi/runtime/state");

const job: Job = JSON.parse(process.argv[2]);
const schemas: Schemas = JSON.parse(readFileSync(job.schemaFile, "utf8"));
const cloud = connectCloud(job.addresses);
const placeholders = new Placeholders();

// The mock keeps only the parent's own type in a URN, where the engine keeps those of all ancestors.
MockMonitor.prototype.newUrn = (parent, type, name) => {
  const parentType = parent?.split("::")[2];
  const prefix = parentType && parentType !== "pulumi:pulumi:Stack" ? `${parentType}$` : "";
  return `urn:pulumi:test::${PROJECT}::${prefix}${type}::${name}`;
};

/** A new URN is a new address, so that what Pulumi would take for another resource is one to OpenTofu too. */
const addressOf = (type: string, urn: string): string =>
  `${type}.${urn
    .split("::")
    .at(-1)
    .replace(/[^\w-]|^\d/g, "_")}_${digest(urn).slice(0, 7)}`;

/** The file's name changes with the code, which is how the provider learns of a change. */
function writeZip(code): string {
  const file = `${digest(code)}.zip`;
  writeFileSync(path.join(job.folder, file), zipSync(Object.fromEntries(filesOf(code, ".")), { level: 1 }));
  return file;
}

const addresses = new Map<string, string>();
const resource = {};

async function declare(request, given) {
  const type = typeOf(schemas, request.getType());
  const { block } = schemas[type];
  const urn = MockMonitor.prototype.newUrn(request.getParent(), request.getType(), request.getName());
  const firstUrn = request.getAliasurnsList().find((alias) => job.existing.includes(addressOf(type, alias))) ?? urn;
  const address = addressOf(type, firstUrn);
  if (addresses.has(urn)) throw new Error(`Two resources have the URN ${urn}.`);
  addresses.set(urn, address);

  const inputs = withAutoName(block, type, firstUrn, await plainProperties(given));
  const fields = mapValues(inputs, (value) => (value?.assets ? writeZip(value) : value));
  resource[type] ??= {};
  resource[type][address.split(".")[1]] = {
    ...placeholders.resolve(argumentsOf(block, fields, type)),
    depends_on: request.getDependenciesList().flatMap((other) => addresses.get(other) ?? []),
    lifecycle: { ignore_changes: INVENTED_BY_MINISTACK[type] ?? [] },
  };
  const { id = address, ...outputs } = placeholders.outputsOf(address, block);
  return { id, state: { ...outputs, ...inputs } };
}

/** Pulumi's SDK would carry on without a resource whose mock has thrown. */
function fail(error: unknown): never {
  console.error(error);
  process.exit(1);
}

// A mock is not told a resource's parent, aliases or dependencies, so each registration gets a mock that knows them.
const { registerResource } = MockMonitor.prototype;
MockMonitor.prototype.registerResource = function (request, callback) {
  const newResource = ({ custom, inputs }) => (custom ? declare(request, inputs).catch(fail) : { state: {} });
  return registerResource.call(Object.create(this, { mocks: { value: { newResource } } }), request, callback);
};

async function main() {
  await pulumi.runtime.setMocks({ call: ({ token, inputs }) => invoke(cloud, token, inputs) }, PROJECT, "test", false);
  // The SDK then works out each alias's URN itself, with those that a child inherits.
  getStore().supportsAliasSpecs = false;
  const settings = Object.entries(job.config).map(([key, value]) => [`${PROJECT}:${key}`, JSON.stringify(value)]);
  pulumi.runtime.setAllConfig(Object.fromEntries(settings));
  const exported = await pulumi.runtime.runInPulumiStack(async () => ({ ...fromCheckout(job.program) }));
  const output = { stack: { value: placeholders.resolve(await plainProperties(exported)) } };
  // The outputs do not depend on every resource. This resolves when no registration is left.
  await pulumi.runtime.disconnect();
  writeFileSync(path.join(job.folder, "main.tf.json"), JSON.stringify({ resource, output }, null, 2));
  process.exit(0);
}

process.on("unhandledRejection", fail);
process.on("beforeExit", () => fail("The program stopped before it had registered every resource."));
main().catch(fail);
