import * as sdk from "@aws-sdk/client-iam";
import * as z from "zod";
import type { Cloud } from "./cloud";
import { autoName, defineSetting, defineType, PolicyText, present } from "./resource-type";

/** MiniStack does not supply these condition keys, so a grant that tests one would always deny. */
const UNSUPPLIED_CONDITION_KEYS = new Set(["lambda:FunctionArn"]);

const Conditions = z.record(z.string(), z.record(z.string(), z.unknown()));
const Role = z.object({ name: z.string().optional(), assumeRolePolicy: PolicyText });
const RolePolicy = z.object({ name: z.string().optional(), role: z.string(), policy: PolicyText });
const ManagedPolicy = z.object({ name: z.string().optional(), policy: PolicyText });
const Attachment = z.object({ role: z.string(), policyArn: z.string() });

function withoutUnsuppliedKeys(policy: string): string {
  return JSON.stringify(JSON.parse(policy), (key, value: unknown) => {
    if (key !== "Condition") return value;
    const operators = Object.entries(Conditions.parse(value)).flatMap(([operator, tests]) => {
      const kept = Object.entries(tests).filter(([name]) => !UNSUPPLIED_CONDITION_KEYS.has(name));
      return kept.length > 0 ? [[operator, Object.fromEntries(kept)]] : [];
    });
    return operators.length > 0 ? Object.fromEntries(operators) : undefined;
  });
}

/** MiniStack's ARN for a push endpoint has `app/` where AWS's has `endpoint/`. */
function withLocalEndpointArns(policy: string): string {
  return policy.replace(/(arn:[^:"]*:sns:[^:"]*:[^:"]*):endpoint\//g, "$1:app/");
}

const Policy = z.looseObject({ Statement: z.array(z.looseObject({ Effect: z.string(), Action: z.unknown() })) });

/** MiniStack does not work out a subscription's topic, and judges this action against "*". */
function withSubscriptionReads(policy: string): string {
  const Action = "sns:GetSubscriptionAttributes";
  const parsed = Policy.safeParse(JSON.parse(policy)).data;
  if (!parsed?.Statement.some((it) => it.Effect === "Allow" && [it.Action].flat().includes(Action))) return policy;
  return JSON.stringify({ ...parsed, Statement: [...parsed.Statement, { Effect: "Allow", Action, Resource: "*" }] });
}

async function putPolicy(cloud: Cloud, PolicyName: string, inputs: z.infer<typeof RolePolicy>): Promise<void> {
  const PolicyDocument = withSubscriptionReads(withLocalEndpointArns(withoutUnsuppliedKeys(inputs.policy)));
  await cloud.iam.send(new sdk.PutRolePolicyCommand({ RoleName: inputs.role, PolicyName, PolicyDocument }));
}

const policyNameIn = (id: string): string => id.slice(id.indexOf(":") + 1);

export const iamTypes = {
  "aws:iam/role:Role": defineType(Role, {
    replaceOn: ["name", "namePrefix", "path"],
    async create(cloud, inputs, logicalName) {
      const name = inputs.name ?? autoName(logicalName, 64);
      const { Role: role } = await cloud.iam.send(
        new sdk.CreateRoleCommand({ RoleName: name, AssumeRolePolicyDocument: inputs.assumeRolePolicy }),
      );
      return { id: name, outputs: { name, arn: role?.Arn, uniqueId: role?.RoleId } };
    },
    async update(cloud, { assumeRolePolicy }, { id }) {
      await cloud.iam.send(new sdk.UpdateAssumeRolePolicyCommand({ RoleName: id, PolicyDocument: assumeRolePolicy }));
      return {};
    },
    delete: (cloud, { id }) => cloud.iam.send(new sdk.DeleteRoleCommand({ RoleName: id })),
  }),

  "aws:iam/rolePolicy:RolePolicy": defineType(RolePolicy, {
    replaceOn: ["name", "namePrefix", "role"],
    async create(cloud, inputs, logicalName) {
      const name = inputs.name ?? autoName(logicalName, 128);
      await putPolicy(cloud, name, inputs);
      return { id: `${inputs.role}:${name}`, outputs: { name } };
    },
    async update(cloud, inputs, { id }) {
      await putPolicy(cloud, policyNameIn(id), inputs);
      return {};
    },
    delete: (cloud, { id, inputs }) =>
      cloud.iam.send(new sdk.DeleteRolePolicyCommand({ RoleName: inputs.role, PolicyName: policyNameIn(id) })),
  }),

  "aws:iam/policy:Policy": defineType(ManagedPolicy, {
    replaceOn: ["name", "namePrefix", "path", "description"],
    async create(cloud, inputs, logicalName) {
      const name = inputs.name ?? autoName(logicalName, 128);
      const { Policy: made } = await cloud.iam.send(
        new sdk.CreatePolicyCommand({ PolicyName: name, PolicyDocument: inputs.policy }),
      );
      const arn = present(made?.Arn, "Arn");
      return { id: arn, outputs: { name, arn } };
    },
    async update(cloud, { policy: PolicyDocument }, { id: PolicyArn }) {
      const { Policy: old } = await cloud.iam.send(new sdk.GetPolicyCommand({ PolicyArn }));
      await cloud.iam.send(new sdk.CreatePolicyVersionCommand({ PolicyArn, PolicyDocument, SetAsDefault: true }));
      await cloud.iam.send(new sdk.DeletePolicyVersionCommand({ PolicyArn, VersionId: old?.DefaultVersionId }));
      return {};
    },
    delete: (cloud, { id }) => cloud.iam.send(new sdk.DeletePolicyCommand({ PolicyArn: id })),
  }),

  "aws:iam/rolePolicyAttachment:RolePolicyAttachment": defineSetting(Attachment, {
    replaceOn: ["role", "policyArn"],
    id: ({ role, policyArn }) => `${role}/${policyArn}`,
    put: (cloud, { role, policyArn }) =>
      cloud.iam.send(new sdk.AttachRolePolicyCommand({ RoleName: role, PolicyArn: policyArn })),
    delete: (cloud, { inputs }) =>
      cloud.iam.send(new sdk.DetachRolePolicyCommand({ RoleName: inputs.role, PolicyArn: inputs.policyArn })),
  }),
};
