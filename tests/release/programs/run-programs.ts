// Runs the frozen programs under Pulumi's mocks, against the checkout in the working directory. It is a process of its
// own because mocks are global. It prints what each program registered and exported, as JSON.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { setImmediate } from "node:timers/promises";
import { transformSync } from "esbuild";
import { parse } from "yaml";
import { entriesOf } from "./package-entries";

// Pulumi prints a stack trace for each property of each resource, which would take most of the time.
Error.stackTraceLimit = 1;

const FROZEN = path.join(__dirname, "frozen");
const entries = entriesOf(process.cwd());
const fromCheckout = createRequire(path.resolve("package.json"));
const pulumi = fromCheckout("@pulumi/pulumi");
const { MockMonitor } = fromCheckout("@pulumi/pulumi/runtime/mocks");
const { waitForRPCs } = fromCheckout("@pulumi/pulumi/runtime/settings");
const { withLocalStorage, getStore } = fromCheckout("@pulumi/pulumi/runtime/state");

/** The types that hold data, each with the inputs whose change makes the AWS provider replace it. */
const REPLACED_ON = {
  "aws:dynamodb/table:Table": ["name", "hashKey", "rangeKey", "localSecondaryIndexes", "restoreSourceName"],
  "aws:s3/bucket:Bucket": ["bucket", "bucketPrefix", "objectLockEnabled"],
  "aws:kms/key:Key": ["keyUsage", "customerMasterKeySpec", "multiRegion", "customKeyStoreId", "xksKeyId"],
  "aws:sqs/queue:Queue": ["name", "namePrefix", "fifoQueue"],
  "aws:cloudwatch/logGroup:LogGroup": ["name", "namePrefix", "logGroupClass"],
  // Deleting an invocation deletes what it stored: a source with its subscriptions, or what the API made.
  "aws:lambda/invocation:Invocation": ["functionName", "qualifier", "triggers"],
};

const arn = (service, resource) => `arn:aws:${service}:eu-west-1:111122223333:${resource}`;

function computedFor(type: string, name: string) {
  const service = /^aws:(\w+)/.exec(type)?.[1];
  const resource = { dynamodb: `table/${name}`, lambda: `function:${name}`, kinesis: `stream/${name}` }[service];
  return {
    name,
    bucket: name,
    arn: arn(service, resource ?? name),
    streamArn: arn(service, `table/${name}/stream/1`),
    executionArn: arn("execute-api", name),
    url: `https://${name}.invalid`,
    invokeUrl: `https://${name}.invalid/`,
    clusterAddress: `${name}.invalid`,
    dns: { HTTP: `${name}.invalid`, REALTIME: `${name}.invalid` },
  };
}

/** One answer has the fields of every function that the components call. */
const FACTS = {
  accountId: "111122223333",
  partition: "aws",
  region: "eu-west-1",
  endpointAddress: "iot.invalid",
  names: ["eu-west-1a", "eu-west-1b", "eu-west-1c"],
  ids: ["rtb-1"],
  id: "pl-1",
  cidrBlock: "10.0.0.0/16",
};

function load(file: string) {
  const module = { exports: {} };
  const { code } = transformSync(readFileSync(path.join(FROZEN, file), "utf8"), { loader: "ts", format: "cjs" });
  const require = (name) => (name.startsWith("./") ? load(`${name}.ts`) : fromCheckout(entries[name] ?? name));
  new Function("require", "module", code)(require, module);
  return module.exports;
}

/** The example program as it is in the checkout, which a user who pulls runs with the stack config that they have. */
function loadExample() {
  const file = fromCheckout.resolve("./index.ts");
  delete fromCheckout.cache[file];
  return fromCheckout(file);
}

// The mock keeps only the parent's own type in a URN, where the engine keeps those of all ancestors.
MockMonitor.prototype.newUrn = (parent, type, name) => {
  const parentType = parent?.split("::")[2];
  const prefix = parentType && parentType !== "pulumi:pulumi:Stack" ? `${parentType}$` : "";
  return `urn:pulumi:test::shop::${prefix}${type}::${name}`;
};

let requests = [];
const { registerResource } = MockMonitor.prototype;
MockMonitor.prototype.registerResource = function (request, callback) {
  requests.push(request);
  return registerResource.call(this, request, callback);
};

function replacementInputs(type: string, inputs) {
  const keys = inputs.attributes?.filter(({ name }) => name === inputs.hashKey || name === inputs.rangeKey);
  const picked = Object.fromEntries([...REPLACED_ON[type], "region"].map((name) => [name, inputs[name] || undefined]));
  return { ...picked, keyTypes: keys && Object.fromEntries(keys.map(({ name, type }) => [name, type])) };
}

async function run(program: () => object, stack?: string) {
  requests = [];
  const inputsOf = new Map();
  const mocks = {
    newResource({ type, name, inputs }) {
      inputsOf.set(`${type} ${name}`, inputs);
      return { id: name, state: { ...computedFor(type, inputs.name ?? name), ...inputs } };
    },
    call: () => FACTS,
  };
  const { config = {} } = stack ? parse(readFileSync(path.join(FROZEN, `Pulumi.${stack}.yaml`), "utf8")) : {};
  const settings = Object.entries(config).map(([key, value]) => [
    key.replace(/^.*:/, "shop:"),
    typeof value === "string" ? value : JSON.stringify(value),
  ]);
  const outputs = await withLocalStorage(async () => {
    await pulumi.runtime.setMocks(mocks, "shop", "test", false);
    // The SDK then works out each alias's URN itself, with those that a child inherits.
    getStore().supportsAliasSpecs = false;
    pulumi.runtime.setAllConfig(Object.fromEntries(settings));
    const exported = { ...program() };
    await setImmediate();
    await waitForRPCs();
    return Object.keys(exported);
  });
  const short = (urn: string) => urn.replace("urn:pulumi:test::shop::", "");
  const resources = requests
    .filter((request) => request.getType() in REPLACED_ON)
    .map((request) => {
      const [type, name] = [request.getType(), request.getName()];
      return {
        urn: short(MockMonitor.prototype.newUrn(request.getParent(), type, name)),
        aliases: request.getAliasurnsList().map(short),
        inputs: replacementInputs(type, inputsOf.get(`${type} ${name}`)),
      };
    });
  return { outputs, resources: resources.sort((a, b) => (a.urn < b.urn ? -1 : 1)) };
}

async function main() {
  const results = {};
  const attempt = async (name, program, stack?) => {
    results[name] = await run(program, stack).catch((error) => ({ error: String(error.stack ?? error) }));
  };
  for (const name of ["readme", "sources", "targets", "live-alerts", "dax", "deploying", "rule-tests"]) {
    await attempt(name, () => load(`${name}.ts`));
  }
  for (const stack of ["dev", "prod", "every-key"]) {
    await attempt(`the released index.ts, ${stack}`, () => load("index.ts"), stack);
    await attempt(`the checkout's index.ts, ${stack}`, loadExample, stack);
  }
  process.stdout.write(`\n${JSON.stringify(results)}`, () => process.exit(0));
}

void main();
