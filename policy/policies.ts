import type { Policies } from "@pulumi/policy";
import { apiThrottling, noCorsWildcard, routeAuthorizer } from "./api";
import { bucketEncryption, bucketPrivate, queueEncryption, tableDeletionProtection, tableRecovery } from "./data";
import {
  asyncFailureDestination,
  boundedStreamRetries,
  iotRuleErrorAction,
  queueFailureDestination,
  streamFailureDestination,
} from "./failures";
import { logRetention, supportedRuntime } from "./functions";
import { noWildcardActions, noWildcardResources } from "./iam";
import { confirmedAddresses } from "./users";

/**
 * Every policy of the pack, each mandatory unless it says otherwise, for use in a pack of your own.
 * @example new PolicyPack("ours", { policies: [...policies, ourOwnPolicy] });
 */
export const policies: Policies = [
  noWildcardActions,
  noWildcardResources,
  tableRecovery,
  tableDeletionProtection,
  queueEncryption,
  bucketEncryption,
  bucketPrivate,
  streamFailureDestination,
  queueFailureDestination,
  asyncFailureDestination,
  iotRuleErrorAction,
  boundedStreamRetries,
  routeAuthorizer,
  apiThrottling,
  noCorsWildcard,
  logRetention,
  supportedRuntime,
  confirmedAddresses,
].map((policy) => ({ enforcementLevel: "mandatory", ...policy }));
