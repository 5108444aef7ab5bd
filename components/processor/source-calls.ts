import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import type { Account } from "../iam/account";
import { SizeLimit } from "../iam/size-limit";
import { declaredTogether } from "./declared-together";

/** A topic or a rule that invokes the processor for one source. */
export interface SourceCall {
  parent: pulumi.Resource;
  name: string;
  service: keyof typeof EVERY_CALLER;
  sourceArn: pulumi.Input<string>;
}

/** Gives what the source's subscription or target must wait for. */
export type AllowCalling = (call: SourceCall) => pulumi.Output<pulumi.Resource>;

const EVERY_CALLER = { sns: "*", events: "rule/*" };

const MOST_POLICY_CHARACTERS = 20_480;
/** So many statements fit even with the longest names. */
const MOST_WITH_OWN_STATEMENT = 30;
/** What Lambda writes for a permission, besides its name and its two ARNs. */
const STATEMENT_CHARACTERS = 175;
const SHORTEST_ARNS_CHARACTERS = 100;
/** The policy's own frame, and the statement for IoT rules. */
const RESERVED_CHARACTERS = 450;

const FIX =
  "Declare the sources together, with no await or apply between them, so that they share statements. " +
  "A topic of another account or region cannot share one.";

/** A few sources get a statement each in the processor's policy. Many share one that admits the whole account's. */
export function sourceCalls(
  parent: pulumi.Resource,
  prefix: string,
  { processor, account }: { processor: aws.lambda.Function; account: Account },
): AllowCalling {
  const limit = new SizeLimit(`The resource policy of ${prefix}-processor`, MOST_POLICY_CHARACTERS, FIX);
  limit.note("", RESERVED_CHARACTERS);
  const shared = new Map<string, pulumi.Resource>();

  function permit({ parent: owner, name, service, sourceArn }: SourceCall): pulumi.Resource {
    const note = (arnCharacters: number): void => limit.note(name, STATEMENT_CHARACTERS + name.length + arnCharacters);
    note(SHORTEST_ARNS_CHARACTERS);
    const checked = pulumi.all([processor.name, processor.arn, sourceArn]).apply(([functionName, ...arns]) => {
      note(arns.join("").length);
      return functionName;
    });
    const args = { action: "lambda:InvokeFunction", principal: `${service}.amazonaws.com`, sourceArn };
    return new aws.lambda.Permission(name, { ...args, function: checked }, { parent: owner });
  }

  function share(call: SourceCall): pulumi.Input<pulumi.Resource> {
    const { service } = call;
    const pattern = account.arn(service, EVERY_CALLER[service]);
    const permission =
      shared.get(service) ?? permit({ parent, name: `${prefix}-${service}-sources`, service, sourceArn: pattern });
    shared.set(service, permission);
    // Only its ARN tells that a topic is of another account or region.
    return pulumi
      .all([call.sourceArn, pattern])
      .apply(([arn, ours]) => (arn.startsWith(ours.slice(0, -1)) ? permission : permit(call)));
  }

  const allow = declaredTogether((calls: SourceCall[]) => (calls.length > MOST_WITH_OWN_STATEMENT ? share : permit));
  return (call) => pulumi.output(allow(call));
}
