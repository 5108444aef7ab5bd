import { setImmediate } from "node:timers/promises";
import * as pulumi from "@pulumi/pulumi";
import { MockMonitor } from "@pulumi/pulumi/runtime/mocks";
import { waitForRPCs } from "@pulumi/pulumi/runtime/settings";
import { withLocalStorage } from "@pulumi/pulumi/runtime/state";
import { vi } from "vitest";

// Tests take the components from here, so that they load after the mock below.
export const components = await import("../../components");

// Real bundles are megabytes, and have tests of their own.
vi.mock("../../components/functions/bundle", () => ({ bundle: async (handler) => `code of ${handler}` }));

export const ACCOUNT = "111122223333";
export const arn = (service, resource) => `arn:aws:${service}:eu-west-1:${ACCOUNT}:${resource}`;

const invokes = {
  "aws:index/getCallerIdentity:getCallerIdentity": { accountId: ACCOUNT },
  "aws:index/getPartition:getPartition": { partition: "aws" },
  "aws:index/getRegion:getRegion": { region: "eu-west-1" },
  "aws:iot/getEndpoint:getEndpoint": { endpointAddress: "example-ats.iot.invalid" },
};

/** What the provider adds to a resource's inputs, by the last word of its type. */
const computed = {
  Api: (name) => ({ executionArn: arn("execute-api", name) }),
  Bucket: (name) => ({ bucket: name, arn: `arn:aws:s3:::${name}` }),
  Cluster: (name) => ({ arn: arn("dax", `cache/${name}`), clusterAddress: "cluster.dax.invalid" }),
  EventRule: (name) => ({ arn: arn("events", `rule/${name}`) }),
  Function: (name) => ({ arn: arn("lambda", `function:${name}`) }),
  Key: (name) => ({ arn: arn("kms", `key/${name}`) }),
  LogGroup: (name) => ({ arn: arn("logs", `log-group:${name}`) }),
  MetricAlarm: (name) => ({ arn: arn("cloudwatch", `alarm:${name}`) }),
  Policy: (name) => ({ arn: `arn:aws:iam::${ACCOUNT}:policy/${name}` }),
  Queue: (name) => ({ arn: arn("sqs", name), url: `https://sqs.invalid/${name}` }),
  Role: (name) => ({ arn: `arn:aws:iam::${ACCOUNT}:role/${name}` }),
  Stage: () => ({ invokeUrl: "https://api.invalid/" }),
  Stream: (name) => ({ arn: arn("kinesis", `stream/${name}`) }),
  Table: (name, { streamEnabled }) => ({
    arn: arn("dynamodb", `table/${name}`),
    streamArn: streamEnabled ? arn("dynamodb", `table/${name}/stream/1`) : "",
  }),
  Topic: (name) => ({ arn: arn("sns", name) }),
  TopicRule: (name) => ({ arn: arn("iot", `rule/${name}`) }),
};

export class Stack {
  constructor(
    readonly resources,
    readonly outputs,
  ) {}

  all(kind) {
    return this.resources.filter((resource) => resource.kind === kind);
  }

  one(kind, name?) {
    const found = this.all(kind).filter((resource) => name === undefined || resource.name === name);
    if (found.length !== 1) throw new Error(`${found.length} resources match ${kind} ${name ?? ""}`);
    return found[0];
  }

  /** Whether the engine would create `later` after `earlier`, and destroy it before. */
  waitsFor(later, earlier) {
    const direct = this.resources.filter(({ urn }) => later.dependencies.includes(urn));
    return direct.some((resource) => resource === earlier || this.waitsFor(resource, earlier));
  }

  policiesOf(role) {
    const ofRole = (kind) => this.all(kind).filter(({ inputs }) => inputs.role === role);
    const managed = ofRole("RolePolicyAttachment").map(({ inputs }) => inputs.policyArn);
    const attached = [...ofRole("RolePolicy"), ...this.all("Policy").filter(({ arn }) => managed.includes(arn))];
    return attached.map(({ name, inputs }) => ({ name, policy: JSON.parse(inputs.policy) }));
  }

  settingsOf(functionName) {
    return JSON.parse(this.one("Function", functionName).inputs.environment.variables.SETTINGS);
  }
}

/** An error inside `apply` reaches Pulumi's own runner as an unhandled rejection, so it is caught the same way. */
async function failingOnRejection(work) {
  const listeners = process.listeners("unhandledRejection");
  process.removeAllListeners("unhandledRejection");
  try {
    return await new Promise((resolve, reject) => {
      process.on("unhandledRejection", reject);
      work().then(resolve, reject);
    });
  } finally {
    // Nothing here waits for I/O, so one turn of the event loop brings every remaining rejection.
    await setImmediate();
    process.removeAllListeners("unhandledRejection");
    for (const listener of listeners) process.on("unhandledRejection", listener);
  }
}

const USUAL_FRAMES = Error.stackTraceLimit;

/** Runs a program against mocks. Physical names equal logical ones; in a preview, computed values are unknown. */
export async function deploy(program, { preview = false, config = {} } = {}): Promise<Stack> {
  const states = new Map();
  const mocks = {
    newResource({ type, name, inputs }) {
      const physical = inputs.name ?? name;
      const added = preview ? {} : { name: physical, ...computed[type.split(":").at(-1)]?.(physical, inputs) };
      states.set(`${type} ${name}`, { inputs, ...added });
      return { id: preview ? undefined : physical, state: { ...inputs, ...added } };
    },
    call({ token }) {
      if (!invokes[token]) throw new Error(`Unexpected invoke ${token}`);
      return invokes[token];
    },
  };
  // Mocks are not told a resource's parent or dependencies; the monitor is.
  const register = vi.spyOn(MockMonitor.prototype, "registerResource");
  // Pulumi prints a stack trace for each property of each resource. With Vitest's 100 frames that is most of a run.
  Error.stackTraceLimit = 1;
  try {
    const outputs = await failingOnRejection(() =>
      withLocalStorage(async () => {
        await pulumi.runtime.setMocks(mocks, "shop", "test", preview);
        pulumi.runtime.setAllConfig(config);
        const exported = await program();
        await setImmediate();
        await waitForRPCs();
        return pulumi.output(exported).promise();
      }),
    );
    const resources = register.mock.calls.map(([request]) => {
      const [type, name, parent] = [request.getType(), request.getName(), request.getParent()];
      const parentType = parent.split("::")[2]?.split("$").at(-1);
      return {
        ...states.get(`${type} ${name}`),
        type,
        kind: type.split(":").at(-1),
        name,
        parent,
        urn: `urn:pulumi:test::shop::${parentType ? `${parentType}$` : ""}${type}::${name}`,
        protect: request.getProtect(),
        dependencies: request.getDependenciesList(),
      };
    });
    return new Stack(resources, outputs);
  } finally {
    register.mockRestore();
    Error.stackTraceLimit = USUAL_FRAMES;
  }
}
