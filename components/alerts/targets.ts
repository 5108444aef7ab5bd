import * as pulumi from "@pulumi/pulumi";
import * as z from "zod";
import { TopicName } from "../../runtime/model/mqtt";
import type { TargetSettings } from "../../runtime/model/settings";
import { targetSchemas } from "../../runtime/model/target";
import { type ArgumentChecks, TablePattern } from "../arguments/checks";
import { type Account, tableArns } from "../iam/account";
import { allow, deny, type Statement } from "../iam/policies";
import type { NotificationTables } from "../tables/notification-tables";
import type { DeclaredDestinations, DestinationsArgs } from "./destinations";

/** Where alerts may go. Email needs no setting. Each of these updates in place. */
export interface TargetsArgs {
  /**
   * What the topic of an `mqtt` target must start with. It ends in a slash.
   * @default "alerts/"
   */
  mqttPrefix?: string;
  /**
   * Whether `sms` targets are allowed.
   * @default true
   */
  sms?: boolean;
  /**
   * The calling codes of the countries that `sms` targets may be in. Area codes may follow, as in "1206", since +1 is
   * shared by many countries.
   * @default all countries
   * @example ["44", "353"]
   */
  smsCountries?: Array<string | number>;
  /**
   * Names of the tables that `dynamodb` targets may write to, in which `*` stands for any text.
   * @default []
   */
  tables?: pulumi.Input<string>[];
  /**
   * ARNs of the SNS platform applications that push targets may use.
   * @default []
   */
  platformApplications?: pulumi.Input<string>[];
  /**
   * An address that SES has verified, itself or by its domain. With it, email goes through SES, as text and HTML,
   * and only `users.confirmAddresses` asks recipients to confirm.
   * @default email goes through SNS
   */
  emailSender?: pulumi.Input<string>;
  /**
   * Host names or addresses that webhooks may use though they are private, or lack HTTPS.
   * @default []
   */
  webhookHosts?: pulumi.Input<string>[];
  /**
   * The topics, queues and functions that targets may name.
   * @default none
   */
  destinations?: DestinationsArgs;
}

const MqttPrefix = TopicName.refine(
  (prefix) => prefix.endsWith("/"),
  'It does not end in a slash. Write it like "alerts/".',
).refine((prefix) => !/[*?]|\$\{/.test(prefix), "IAM would read a wildcard or a variable in it. Use plain text.");

/** Only 1 and 7 are whole codes. Any other lone digit would let in a continent. */
const CallingCode = z
  .union([z.string(), z.number()])
  .transform((code) => String(code).replace(/^\+/, ""))
  .refine(
    (code) => /^(?:[17]|[1-9]\d{1,5})$/.test(code),
    'It is not a calling code. Write it like "44" or "+44" for the United Kingdom.',
  );
const SmsCountries = z
  .array(CallingCode)
  .refine((codes) => codes.length > 0, "It is empty. Leave it out for all countries, or set targets.sms to false.")
  .optional();

const Host = z
  .string()
  .regex(
    /^([a-z\d.-]+|[a-f\d]*:[a-f\d]*:[a-f\d:.]*)$/i,
    "It is not a host. Give a name or an address, with no scheme or port.",
  );

const PlatformApplicationArn = z
  .string()
  .regex(
    /^arn:[\w-]+:sns:[\w-]+:\d{12}:app\/\w+\/[\w.-]+$/,
    "It is not the ARN of a platform application. Give arn:aws:sns:<region>:<account>:app/<platform>/<name>.",
  );

/** The allowed targets, as settings for the runtime and as the rights that match them. */
export interface Targets {
  settings: pulumi.Output<TargetSettings>;
  hasLinks?: boolean;
  /** To deliver an alert. */
  sending: Statement[];
  /** To send a confirmation code: a text, or a mail through SES. */
  sendingCodes: Statement[];
  /** To check a new target and make its email topic or push endpoint. */
  creating: Statement[];
  /** To remove a topic or an endpoint that no subscription uses. */
  removing: Statement[];
  /** For the APIs alone: to check a table, seal a secret, and see whether an address is confirmed or opted out. */
  accepting: Statement[];
}

// IAM cannot narrow the check to a resource. SNS reads End User Messaging's list with the caller's rights.
const CHECKING_OPT_OUTS = [
  ...allow(["sns:CheckIfPhoneNumberIsOptedOut"], ["*"]),
  ...allow(["sms-voice:DescribeOptedOutNumbers"], ["*"], {
    StringEquals: { "aws:CalledViaLast": "sns.amazonaws.com" },
  }),
];

export function allowedTargets(
  args: TargetsArgs,
  store: NotificationTables,
  destinations: DeclaredDestinations,
  account: Account,
  checks: ArgumentChecks,
  emailConfigurationSet: pulumi.Input<string> | undefined,
  hasLinks?: boolean,
): Targets {
  const mqttPrefix = checks.parse("targets.mqttPrefix", MqttPrefix, args.mqttPrefix ?? "alerts/");
  const sms = args.sms ?? true;
  const smsCountries = checks.parse("targets.smsCountries", SmsCountries, args.smsCountries);
  const tables = checks.parseEach("targets.tables", TablePattern, args.tables ?? []);
  const platformApplications = checks.parseEach(
    "targets.platformApplications",
    PlatformApplicationArn,
    args.platformApplications ?? [],
  );
  const emailSender = checks.parseOptional("targets.emailSender", targetSchemas.email.shape.address, args.emailSender);
  const webhookHosts = checks.parseEach("targets.webhookHosts", Host, args.webhookHosts ?? []);
  const secretsKeyArn = store.secretsKey.arn;
  const emailTopicArnPrefix = account.arn("sns", pulumi.interpolate`alerts-${store.deploymentId}-`);

  const emailTopics = [pulumi.interpolate`${emailTopicArnPrefix}*`];
  // With SES, topics that were made before it can still be removed, and nothing more.
  const liveTopics = emailSender ? [] : emailTopics;
  const push = platformApplications.flatMap((application) => [
    application,
    pulumi.output(application).apply((arn) => `${arn.replace(":app/", ":endpoint/")}/*`),
  ]);
  // IAM cannot narrow the actions that manage endpoints to a resource.
  const endpoints = platformApplications.length > 0 ? ["*"] : [];
  return {
    settings: pulumi.output({
      mqttPrefix,
      sms,
      smsCountries,
      tables,
      platformApplications,
      emailTopicArnPrefix,
      emailSender,
      emailConfigurationSet,
      webhookHosts,
      secretsKeyArn,
      destinations: destinations.settings,
      hasLinks,
    }),
    hasLinks,
    sending: [
      ...allow(["sns:Publish", "sns:GetSubscriptionAttributes"], liveTopics),
      ...(emailSender ? allowSes(account, emailSender) : []),
      ...allow(["kms:Decrypt"], [secretsKeyArn]),
      ...destinations.sending,
      ...allow(["sns:Publish"], push),
      ...(sms ? allowSms(account) : []),
      ...(sms ? CHECKING_OPT_OUTS : []),
      ...allow(["iot:Publish"], [account.arn("iot", `topic/${mqttPrefix}*`)]),
      ...allow(["dynamodb:PutItem"], tableArns(account, tables)),
      // A pattern may match our own tables, where a subscriber could then forge alerts and definitions.
      ...deny(["dynamodb:PutItem"], tables.length > 0 ? [store.config.arn, store.notifications.arn] : []),
    ],
    sendingCodes: [...(sms ? allowSms(account) : []), ...(emailSender ? allowSes(account, emailSender) : [])],
    creating: [
      ...allow(["sns:CreateTopic", "sns:Subscribe"], liveTopics),
      ...allow(["sns:CreatePlatformEndpoint", "sns:GetEndpointAttributes", "sns:SetEndpointAttributes"], endpoints),
    ],
    removing: [...allow(["sns:DeleteTopic"], emailTopics), ...allow(["sns:DeleteEndpoint"], endpoints)],
    accepting: [
      ...allow(["dynamodb:DescribeTable"], tableArns(account, tables)),
      ...allow(["sns:GetSubscriptionAttributes"], liveTopics),
      ...(sms ? CHECKING_OPT_OUTS : []),
      ...allow(["kms:Encrypt"], [secretsKeyArn]),
    ],
  };
}

function allowSms(account: Account): Statement[] {
  return [
    // A phone number has no ARN. Leaving out all that has one keeps other topics out of reach.
    { Effect: "Allow", Action: ["sns:Publish"], NotResource: [pulumi.interpolate`arn:${account.partition}:sns:*:*:*`] },
    // SNS hands a text to End User Messaging with the caller's rights.
    ...allow(["sms-voice:SendTextMessage"], ["*"], { StringEquals: { "aws:CalledViaLast": "sns.amazonaws.com" } }),
  ];
}

function allowSes(account: Account, sender: pulumi.Input<string>): Statement[] {
  // SES also checks the sender's domain, its default configuration set and, in the sandbox, each recipient's identity.
  const resources = ["identity/*", "configuration-set/*"].map((resource) => account.arn("ses", resource));
  return allow(["ses:SendEmail"], resources, { StringEquals: { "ses:FromAddress": sender } });
}
