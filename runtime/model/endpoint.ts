import { digest } from "./digest";
import type { Target } from "./target";

/**
 * What SNS must hold before a target can be reached. Subscriptions with the same address share one. But an owner's
 * consent is to a topic, so an email address has a topic apart for each user who added it.
 */
export type EndpointSpec =
  | { kind: "email"; address: string; addedBy?: string }
  | { kind: "push"; platformApplicationArn: string; token: string };

/** For a whole account: the email subscriptions that SNS lets wait for their owners to confirm. */
export const MOST_PENDING_SUBSCRIPTIONS = 5000;

export interface EndpointResources {
  /** The address's topic, or the platform endpoint. */
  arn?: string;
  subscriptionArn?: string;
  /** The address's owner has been seen to accept SNS's mail. */
  confirmed?: true;
  /** Why SNS refused to make it. */
  problem?: string;
  /** The problem is a quota, and SNS will be asked again. */
  mayPass?: true;
  /** This deployment is known to have made the push endpoint. Any other may be the app's, and is never deleted. */
  isOurs?: true;
  madeAt?: number;
}

export interface Endpoint {
  id: string;
  spec: EndpointSpec;
  /** How many targets need it. */
  uses: number;
  resources: EndpointResources;
}

export function endpointOf(target: Target): EndpointSpec | undefined {
  if (target.type === "email") return { kind: "email", address: target.address, addedBy: target.addedBy };
  if ("token" in target) {
    return { kind: "push", platformApplicationArn: target.platformApplicationArn, token: target.token };
  }
  return undefined;
}

export function endpointId(spec: EndpointSpec): string {
  if (spec.kind === "push") return digest(spec.platformApplicationArn, spec.token);
  const address = spec.address.toLowerCase();
  return spec.addedBy === undefined ? digest(address) : digest(spec.kind, address, spec.addedBy);
}
