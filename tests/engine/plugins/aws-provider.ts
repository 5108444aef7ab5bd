// The local deployer, served to the engine as the `aws` provider.
import { isDeepStrictEqual } from "node:util";
import { version } from "@pulumi/aws/package.json";
import * as pulumi from "@pulumi/pulumi";
import * as z from "zod";
import { invoke, resourceType } from "../../../local/deployer";
import { connectCloud } from "../../../local/deployer/cloud";
import { plainProperties } from "../../../local/deployer/plain-properties";
import type { Properties, ResourceType } from "../../../local/deployer/resource-type";
import { endWithEngine } from "./lifetime";

const Addresses = z.object({ awsEndpoint: z.url(), gatewayUrl: z.url(), apiFrontUrl: z.url() });
const cloud = connectCloud(Addresses.parse(JSON.parse(process.env.LOCAL_CLOUD_ADDRESSES ?? "{}")));

/** The SDK's server hands over a resource's old outputs but not its old inputs, so the outputs say which those were. */
const State = z.looseObject({ __inputNames: z.array(z.string()) });

const Asset = z.object({ [pulumi.runtime.specialSigKey]: z.string(), hash: z.string() });

const stateOf = (inputs: Properties, outputs: Properties): Properties => ({
  ...outputs,
  ...inputs,
  __inputNames: Object.keys(inputs),
});

/** The engine sends an old asset as its hash alone. Nothing reads its content, but a handler's schema asks for one. */
function withEmptyAssets(inputs: Properties): Properties {
  const filled = Object.entries(inputs).map(([name, value]) => {
    const asset = Asset.safeParse(value).data;
    return [name, asset ? { ...asset, text: "" } : value];
  });
  return Object.fromEntries(filled);
}

async function splitState(state: Properties): Promise<{ inputs: Properties; outputs: Properties }> {
  const { __inputNames: names, ...all } = State.parse(state);
  const entries = Object.entries(all);
  return {
    inputs: withEmptyAssets(
      await plainProperties(Object.fromEntries(entries.filter(([name]) => names.includes(name)))),
    ),
    outputs: Object.fromEntries(entries.filter(([name]) => !names.includes(name))),
  };
}

const typeIn = (urn: string): ResourceType => resourceType(urn.split("::")[2]?.split("$").at(-1) ?? urn);
const nameIn = (urn: string): string => urn.split("::").slice(3).join("::");

const provider: pulumi.provider.Provider = {
  version,

  async diff(_id, urn, state, news) {
    const { replaceOn, update } = typeIn(urn);
    const { inputs: old } = await splitState(state);
    const inputs = withEmptyAssets(await plainProperties(news));
    const changed = Object.keys({ ...old, ...inputs }).filter((name) => !isDeepStrictEqual(old[name], inputs[name]));
    const replaces = changed.filter((name) => !update || replaceOn.includes(name));
    // As in the real provider: a name that the program chose cannot be held twice.
    const deleteBeforeReplace = replaces.length > 0 && inputs.name !== undefined;
    return { changes: changed.length > 0, replaces, deleteBeforeReplace };
  },

  async create(urn, inputs) {
    const { id, outputs } = await typeIn(urn).create(cloud, await plainProperties(inputs), nameIn(urn));
    return { id, outs: asJson(stateOf(inputs, outputs)) };
  },

  async update(id, urn, state, inputs) {
    const old = await splitState(state);
    const changed = await typeIn(urn)
      .update?.(cloud, await plainProperties(inputs), { id, inputs: old.inputs })
      .catch((error) => {
        // As in the real provider: the engine is told to save the new inputs, with the error beside them.
        throw Object.assign(error, { id, properties: asJson(stateOf(inputs, old.outputs)), reasons: [error.message] });
      });
    return { outs: asJson(stateOf(inputs, { ...old.outputs, ...changed })) };
  },

  async delete(id, urn, state) {
    await typeIn(urn).delete(cloud, { id, inputs: (await splitState(state)).inputs });
  },

  invoke: async (token, inputs) => ({ outputs: asJson(await invoke(cloud, token, await plainProperties(inputs))) }),
};

/** The protocol has no `undefined`. */
function asJson(properties: Properties): Properties {
  return JSON.parse(JSON.stringify(properties));
}

endWithEngine();
pulumi.provider.main(provider, process.argv.slice(2));
