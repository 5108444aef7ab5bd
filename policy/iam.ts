import * as aws from "@pulumi/aws";
import {
  type ReportViolation,
  type ResourceValidation,
  type ResourceValidationArgs,
  type ResourceValidationPolicy,
  validateResourceOfType,
} from "@pulumi/policy";
import * as z from "zod";

const oneOrMany = <T>(item: z.ZodType<T>): z.ZodType<T[]> => z.union([z.array(item), item.transform((one) => [one])]);
const Names = oneOrMany(z.string()).optional();

const Statement = z.object({
  Effect: z.string(),
  Action: Names,
  NotAction: Names,
  Resource: Names,
  NotResource: Names,
  Condition: z.record(z.string(), z.record(z.string(), z.unknown())).optional(),
});
type Statement = z.output<typeof Statement>;
const PolicyDocument = z.object({ Statement: oneOrMany(Statement) });

/** Actions for which IAM takes no resource, or which AWS itself calls on resources that have no ARN yet. */
const UNSCOPED_ACTIONS = [
  "cloudwatch:PutMetricData",
  "dynamodb:ListStreams",
  "ec2:AssignPrivateIpAddresses",
  "ec2:CreateNetworkInterface",
  "ec2:DeleteNetworkInterface",
  "ec2:DescribeNetworkInterfaces",
  "ec2:DescribeSubnets",
  "ec2:UnassignPrivateIpAddresses",
  "iot:DescribeEndpoint",
  "iot:ListTopicRules",
  "lambda:ListEventSourceMappings",
  "sns:CheckIfPhoneNumberIsOptedOut",
  "sns:CreatePlatformEndpoint",
  "sns:DeleteEndpoint",
  "sns:GetEndpointAttributes",
  "sns:SetEndpointAttributes",
  "xray:PutTelemetryRecords",
  "xray:PutTraceSegments",
];

/** Actions that a condition narrows in place of a resource. Any other condition, such as a region, does not count. */
const NARROWING_KEYS = [
  { action: "lambda:CreateEventSourceMapping", key: "lambda:FunctionArn" },
  { action: "sms-voice:DescribeOptedOutNumbers", key: "aws:CalledViaLast" },
  { action: "sms-voice:SendTextMessage", key: "aws:CalledViaLast" },
];

const EVERY_RESOURCE = /^(\*|arn:([^:]*:){0,4}\*)$/;
const EVERY_SNS_ARN = /^arn:[^:]+:sns:\*:\*:\*$/;
const BROAD_MANAGED_POLICY = /:aws:policy\/(.*\/)?(AdministratorAccess|PowerUserAccess|.*FullAccess.*)$/;

// IAM ignores case in actions and condition keys.
const same = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

function documentsOf({ asType }: ResourceValidationArgs): unknown[] {
  const holder =
    asType(aws.iam.RolePolicy) ?? asType(aws.iam.Policy) ?? asType(aws.iam.UserPolicy) ?? asType(aws.iam.GroupPolicy);
  const holders = holder ? [holder] : (asType(aws.iam.Role)?.inlinePolicies ?? []);
  return holders.map(({ policy }) => policy).filter(Boolean);
}

function decode(document: unknown): unknown {
  if (typeof document !== "string") return document;
  try {
    return JSON.parse(document);
  } catch {
    return undefined;
  }
}

function eachGrant(
  check: (grant: Statement, report: ReportViolation, args: ResourceValidationArgs) => void,
): ResourceValidation {
  return (args, report) => {
    for (const document of documentsOf(args)) {
      const statements = PolicyDocument.safeParse(decode(document)).data?.Statement;
      if (!statements) report("policy: It is not an IAM policy document. Give JSON with a list of statements.");
      for (const statement of statements ?? []) if (statement.Effect === "Allow") check(statement, report, args);
    }
  };
}

export const noWildcardActions: ResourceValidationPolicy = {
  name: "iam-no-wildcard-actions",
  description: "An IAM policy names each action that it allows.",
  validateResource: [
    eachGrant(({ Action = [], NotAction }, report) => {
      if (NotAction) report("policy: NotAction allows every action that it does not list. List actions in Action.");
      for (const action of Action.filter((name) => /[*?]/.test(name))) {
        report(`policy: "${action}" also allows actions that AWS adds later. Name each action.`);
      }
    }),
    validateResourceOfType(aws.iam.RolePolicyAttachment, ({ policyArn }, _, report) => {
      if (BROAD_MANAGED_POLICY.test(policyArn)) {
        report(`policyArn: ${policyArn} allows whole services. Attach a policy that names each action.`);
      }
    }),
  ],
};

function isNarrowedOtherwise(action: string, { NotResource, Condition = {} }: Statement): boolean {
  // A phone number has no ARN, so leaving out all that has one is the narrowest grant for SMS.
  if (same(action, "sns:Publish")) return NotResource?.some((arn) => EVERY_SNS_ARN.test(arn)) ?? false;
  const keys = Object.entries(Condition)
    .filter(([operator]) => /^(String|Arn)(Equals|Like)$/.test(operator))
    .flatMap(([, values]) => Object.keys(values).filter((key) => ![values[key]].flat().includes("*")));
  return NARROWING_KEYS.some((known) => same(known.action, action) && keys.some((key) => same(key, known.key)));
}

export const noWildcardResources: ResourceValidationPolicy = {
  name: "iam-no-wildcard-resources",
  description: "An IAM policy applies to all resources only for actions that IAM cannot narrow.",
  configSchema: {
    properties: {
      allowedActions: {
        description: "More actions that may apply to all resources.",
        type: "array",
        items: { type: "string" },
        default: [],
      },
    },
  },
  validateResource: eachGrant((grant, report, { getConfig }) => {
    if (!grant.NotResource && !grant.Resource?.some((arn) => EVERY_RESOURCE.test(arn))) return;
    const { allowedActions = [] } = getConfig<{ allowedActions?: string[] }>();
    for (const action of grant.Action ?? []) {
      const exempt = [...UNSCOPED_ACTIONS, ...allowedActions].some((allowed) => same(allowed, action));
      if (exempt || isNarrowedOtherwise(action, grant)) continue;
      report(`policy: "${action}" applies to all resources. Name their ARNs, or add it to allowedActions.`);
    }
  }),
};
