import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import * as z from "zod";
import { digest } from "../../runtime/model/digest";
import type { StoreSettings } from "../../runtime/model/settings";
import { ArgumentChecks } from "../arguments/checks";
import { type CommonArgs, checkOptions, type DaxCache, type Options, transformed } from "../arguments/options";
import { Protection } from "../arguments/protection";
import { tagging } from "../arguments/tags";
import { allowKeyUse, KmsKeyArn } from "../iam/key-access";
import { childPrefix, typeToken } from "../names";
import { type DaxArgs, daxCache } from "./dax";

export interface NotificationTablesArgs extends CommonArgs {
  /**
   * Days that an alert stays in its user's history. A change applies to new alerts only.
   * @default 90
   */
  alertRetentionDays?: number;
  /**
   * Guards the data: both tables get deletion protection and point-in-time recovery, and the keys, the queues of
   * failures and the bucket cannot be destroyed. To destroy the stack, first deploy it with `false`. Updates in place.
   * @default true
   */
  protect?: pulumi.Input<boolean>;
  /**
   * The ARN of a symmetric KMS key of yours, in this region. It encrypts the tables and the bucket, and the queues,
   * logs and function settings of the components that use these tables. Its policy must admit CloudWatch Logs: see
   * docs/deploying.md. A change updates in place, but what is already queued, parked or logged needs the old key.
   * @default keys that AWS owns
   */
  kmsKeyArn?: pulumi.Input<string>;
  /**
   * Puts a DAX cluster in front of the watch pages, and the functions in its VPC. It is billed by the hour.
   * @default no cache
   */
  dax?: DaxArgs;
}

/** All the state: definitions and subscriptions, alerts, and events that could not be handled. */
export class NotificationTables extends pulumi.ComponentResource {
  /** EventConfig: sources, events, subscriptions and their alarm states. */
  readonly config: aws.dynamodb.Table;
  /** EventNotifications: the alerts. Its stream feeds the dispatcher. */
  readonly notifications: aws.dynamodb.Table;
  /** Events and stream batches that could not be handled, kept whole until they are redriven. */
  readonly parked: aws.s3.Bucket;
  /** Seals the webhooks' secrets in the config table. They cannot be read without it. */
  readonly secretsKey: aws.kms.Key;
  /** @internal */
  readonly protection: Protection;
  /** @internal */
  readonly dax?: DaxCache;
  /** @internal */
  readonly kmsKeyArn?: pulumi.Output<string>;
  /** @internal */
  readonly settings: pulumi.Output<StoreSettings>;
  /** @internal Tells this deployment's run-time resources from those of others in the account. */
  readonly deploymentId: pulumi.Output<string>;

  constructor(name: string, args: NotificationTablesArgs = {}, opts?: pulumi.ComponentResourceOptions) {
    super(typeToken("NotificationTables"), name, {}, tagging(args.tags, opts));
    const checks = new ArgumentChecks("NotificationTables", name);
    const alertRetentionDays = checks.parse("alertRetentionDays", z.int().positive(), args.alertRetentionDays ?? 90);
    this.kmsKeyArn = checks.parseOptional("kmsKeyArn", KmsKeyArn, args.kmsKeyArn);
    const options = checkOptions(args, checks, { kmsKeyArn: this.kmsKeyArn });
    const prefix = childPrefix(name);
    this.protection = new Protection(args.protect ?? true);
    const protect = this.protection.isOn;
    const common = {
      // `false` means a key that AWS owns. Left out, a table would stay on a key that the roles no longer may use.
      serverSideEncryption: { enabled: this.kmsKeyArn !== undefined, kmsKeyArn: this.kmsKeyArn },
      billingMode: "PAY_PER_REQUEST",
      deletionProtectionEnabled: protect,
      pointInTimeRecovery: { enabled: protect },
    };
    const table = (tableName: string, own: aws.dynamodb.TableArgs): aws.dynamodb.Table =>
      new aws.dynamodb.Table(tableName, transformed(options.transform.table, tableName, { ...common, ...own }), {
        parent: this,
      });

    this.config = table(`${prefix}-config`, {
      hashKey: "pk",
      rangeKey: "sk",
      attributes: [...textAttributes("pk", "sk", "gsi1Sort", "dueShard"), { name: "dueAt", type: "N" }],
      globalSecondaryIndexes: [index("sk", "gsi1Sort", "ALL"), index("dueShard", "dueAt", "KEYS_ONLY")],
      ttl: { enabled: true, attributeName: "expiresAt" },
    });
    this.notifications = table(`${prefix}-notifications`, {
      hashKey: "pk",
      attributes: textAttributes("pk", "userId", "time", "gsi2Sort"),
      globalSecondaryIndexes: [index("userId", "time", "ALL"), index("userId", "gsi2Sort", "ALL")],
      ttl: { enabled: true, attributeName: "expiresAt" },
      streamEnabled: true,
      streamViewType: "NEW_IMAGE",
    });
    this.parked = privateBucket(this, `${prefix}-parked`, this.protection, options);
    // Apart from `kmsKeyArn`, so that changing that one does not lose every secret.
    this.secretsKey = new aws.kms.Key(
      `${prefix}-secrets`,
      {
        description: `Seals the webhook secrets of ${prefix}`,
        enableKeyRotation: true,
        deletionWindowInDays: protect.apply((on) => (on ? 30 : 7)),
      },
      { parent: this, ...this.protection.options },
    );
    this.protection.cover(this.config, this.notifications, this.secretsKey);
    const keyAccess = allowKeyUse(["dynamodb:GetItem"], this.kmsKeyArn);
    this.dax =
      args.dax &&
      daxCache(this, prefix, args.dax, { config: this.config, notifications: this.notifications, keyAccess });

    this.settings = pulumi.output({
      configTable: this.config.name,
      notificationsTable: this.notifications.name,
      alertRetentionDays,
      daxEndpoint: this.dax?.endpoint,
    });
    this.deploymentId = this.config.name.apply((tableName) => digest(tableName).slice(0, 12));
    this.registerOutputs({ config: this.config.name, notifications: this.notifications.name });
  }
}

function textAttributes(...names: string[]): aws.types.input.dynamodb.TableAttribute[] {
  return names.map((name) => ({ name, type: "S" }));
}

function index(
  hashKey: string,
  rangeKey: string,
  projectionType: "ALL" | "KEYS_ONLY",
): aws.types.input.dynamodb.TableGlobalSecondaryIndex {
  return {
    name: `${hashKey}-${rangeKey}-index`,
    keySchemas: [
      { attributeName: hashKey, keyType: "HASH" },
      { attributeName: rangeKey, keyType: "RANGE" },
    ],
    projectionType,
  };
}

function privateBucket(
  parent: pulumi.Resource,
  name: string,
  protection: Protection,
  { kmsKeyArn, transform }: Options,
): aws.s3.Bucket {
  const ours = { forceDestroy: protection.isOn.apply((on) => !on) };
  const encryption = kmsKeyArn ? { sseAlgorithm: "aws:kms", kmsMasterKeyId: kmsKeyArn } : { sseAlgorithm: "AES256" };
  const bucket = new aws.s3.Bucket(name, transformed(transform.bucket, name, ours), { parent, ...protection.options });
  const accessBlock = new aws.s3.BucketPublicAccessBlock(
    name,
    {
      bucket: bucket.bucket,
      blockPublicAcls: true,
      blockPublicPolicy: true,
      ignorePublicAcls: true,
      restrictPublicBuckets: true,
    },
    { parent },
  );
  const encrypting = new aws.s3.BucketServerSideEncryptionConfiguration(
    name,
    { bucket: bucket.bucket, rules: [{ applyServerSideEncryptionByDefault: encryption }] },
    { parent },
  );
  protection.cover(bucket, accessBlock, encrypting);
  return bucket;
}
