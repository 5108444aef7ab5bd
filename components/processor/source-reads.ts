import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { digest } from "../../runtime/model/digest";
import { REPLACEABLE } from "../arguments/protection";
import type { HandlerFunction } from "../functions/handler-function";
import type { Statement } from "../iam/policies";
import { policyWithin, SizeLimit } from "../iam/size-limit";
import { declaredTogether } from "./declared-together";

/** What the processor's role needs for one source that Lambda polls. */
export interface SourceRead {
  parent: pulumi.Resource;
  name: string;
  statements: Statement[];
  /** The rights change only after this, so that a refused edit leaves the old ones. */
  definition: pulumi.Resource;
  /** It may then wait for another source, so a policy that they share must not wait for it. */
  hasDependsOn: boolean;
}

/** Gives what the source's mapping must wait for, the definition included. */
export type AllowReading = (read: SourceRead) => Promise<pulumi.Resource[]>;

const MOST_INLINE_CHARACTERS = 10_240;
const MOST_MANAGED_CHARACTERS = 6144;
const MOST_ATTACHED_POLICIES = 10;

/** So many inline policies fit even with the longest names and a key each. */
const MOST_WITH_OWN_POLICY = 8;
const SOURCES_PER_POLICY = 20;
/** A policy and its successor are both attached during a deployment. */
const MOST_SHARED_POLICIES = MOST_ATTACHED_POLICIES / 2;

const TOGETHER = "Declare the sources together, with no await or apply between them, so that they share policies.";
const FEWER = "Move some table, queue or stream sources to another NotificationService.";

/** Dealt out in turn, so that sources with like names, and so like sizes, do not all land in one policy. */
function groupsOf(reads: SourceRead[]): SourceRead[][] {
  const length = Math.min(Math.ceil(reads.length / SOURCES_PER_POLICY), MOST_SHARED_POLICIES);
  const sorted = reads.toSorted((a, b) => (a.name < b.name ? -1 : 1));
  return Array.from({ length }, (_, group) => sorted.filter((_read, at) => at % length === group));
}

/** A few sources get an inline policy each. Many share managed policies, for which a role has more room. */
export function sourceReads(prefix: string, { role, policy }: HandlerFunction): AllowReading {
  const inline = new SizeLimit(`The inline policies of ${prefix}-processor`, MOST_INLINE_CHARACTERS, TOGETHER);
  const ownCounted = policy.policy.apply((text) => inline.note("", text.replace(/\s/g, "").length));
  const groupCounts: number[] = [];

  function ownPolicy({ parent: source, name, statements, definition }: SourceRead): pulumi.Resource[] {
    const text = pulumi.all([policyWithin(inline, name, statements), ownCounted]).apply(([checked]) => checked);
    const opts = { parent: source, dependsOn: [definition] };
    return [new aws.iam.RolePolicy(name, { role: role.name, policy: text }, opts)];
  }

  function sharedPolicy(group: SourceRead[], dependsOn: pulumi.Resource[]): pulumi.Resource {
    // Pulumi updates before it deletes, so an update would take a source's rights before its removal could be refused.
    // Named after its sources, a policy is instead succeeded by another, and deleted last.
    const name = `${prefix}-sources-${digest(...group.map((read) => read.name)).slice(0, 8)}`;
    const limit = new SizeLimit(`A policy for ${group.length} sources of ${prefix}`, MOST_MANAGED_CHARACTERS, FEWER);
    const statements = group.flatMap((read) => read.statements);
    // Whatever depends on the processor waits for its children, and a source or its queue may. A role's are left out.
    const opts = { parent: role, ...REPLACEABLE };
    const { arn } = new aws.iam.Policy(name, { policy: policyWithin(limit, name, statements) }, { ...opts, dependsOn });
    return new aws.iam.RolePolicyAttachment(name, { role: role.name, policyArn: arn }, opts);
  }

  return declaredTogether((reads: SourceRead[]) => {
    if (reads.length <= MOST_WITH_OWN_POLICY) return ownPolicy;
    const groups = groupsOf(reads);
    groupCounts.push(groups.length);
    const attached = groupCounts.reduce((sum, count) => sum + count, Math.max(...groupCounts));
    if (attached > MOST_ATTACHED_POLICIES) {
      const cause = `A deployment could attach ${attached} policies to ${prefix}-processor`;
      throw new pulumi.RunError(`${cause}, and AWS allows ${MOST_ATTACHED_POLICIES}. ${TOGETHER}`);
    }
    const definitions = reads.flatMap(({ definition, hasDependsOn }) => (hasDependsOn ? [] : definition));
    const policies = groups.map((group) => ({ group, attachment: sharedPolicy(group, definitions) }));
    return (read) => [
      read.definition,
      ...policies.flatMap(({ group, attachment }) => (group.includes(read) ? attachment : [])),
    ];
  });
}
