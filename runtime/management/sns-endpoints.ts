import {
  CreatePlatformEndpointCommand,
  type CreatePlatformEndpointInput,
  CreateTopicCommand,
  DeleteEndpointCommand,
  DeleteTopicCommand,
  GetEndpointAttributesCommand,
  GetSubscriptionAttributesCommand,
  SetEndpointAttributesCommand,
  type SNSClient,
  SubscribeCommand,
} from "@aws-sdk/client-sns";
import type { ClientFor } from "../execution/regions";
import { type Endpoint, type EndpointResources, MOST_PENDING_SUBSCRIPTIONS } from "../model/endpoint";
import { errorMessage, errorName } from "../model/errors";
import type { TargetSettings } from "../model/settings";

/** Keeps SNS's side of email and push targets. Each call is safe to repeat. */
export interface EndpointService {
  make(endpoint: Endpoint): Promise<EndpointResources>;
  remove(endpoint: Endpoint): Promise<void>;
  isConfirmed(subscriptionArn: string): Promise<boolean>;
}

const isGone = (error: unknown): boolean => errorName(error) === "NotFoundException";

/** Whether the owner of an address has accepted SNS's request. Until then, SNS takes mail for it and drops that. */
export async function isConfirmed(sns: SNSClient, SubscriptionArn: string): Promise<boolean> {
  try {
    const { Attributes } = await sns.send(new GetSubscriptionAttributesCommand({ SubscriptionArn }));
    return Attributes?.PendingConfirmation !== "true";
  } catch (error) {
    // SNS forgets a subscription that is cancelled, or not confirmed within two days.
    if (isGone(error) || errorName(error) === "InvalidParameterException") return false;
    throw error;
  }
}

/** AWS does not document which error this quota gives, so its words count as well as the likely name. */
const isOverPendingQuota = (error: unknown): boolean =>
  errorName(error) === "SubscriptionLimitExceededException" ||
  /pending (\w+ )?(subscription|confirmation)|subscriptions? pending/i.test(errorMessage(error));

const TOO_MANY_PENDING =
  `SNS has not asked this address to confirm: the AWS account is at its quota of ` +
  `${MOST_PENDING_SUBSCRIPTIONS.toLocaleString("en")} pending subscriptions. It is tried again each hour.`;

/** The token's endpoint. If it has one with other attributes, SNS names that only in the words of its error. */
async function createOrFind(sns: SNSClient, input: CreatePlatformEndpointInput): Promise<string | undefined> {
  try {
    return (await sns.send(new CreatePlatformEndpointCommand(input))).EndpointArn;
  } catch (error) {
    const existing = /Endpoint (arn:\S+) already exists with the same Token/i.exec(errorMessage(error))?.[1];
    if (!existing) throw error;
    return existing;
  }
}

export function snsEndpoints(
  snsFor: ClientFor<SNSClient>,
  { emailTopicArnPrefix, emailSender }: TargetSettings,
): EndpointService {
  /** SNS answers alike whether it made a push endpoint or had it already. So ours carry this, unique to the deployment. */
  const CustomUserData = `event-notifications ${emailTopicArnPrefix}`;

  async function makeTopic(id: string, address: string): Promise<EndpointResources> {
    const arn = emailTopicArnPrefix + id;
    const sns = snsFor(arn);
    await sns.send(new CreateTopicCommand({ Name: arn.slice(arn.lastIndexOf(":") + 1) }));
    const { SubscriptionArn } = await sns.send(
      new SubscribeCommand({ TopicArn: arn, Protocol: "email", Endpoint: address, ReturnSubscriptionArn: true }),
    );
    return { arn, subscriptionArn: SubscriptionArn };
  }

  async function makePushEndpoint(PlatformApplicationArn: string, Token: string): Promise<EndpointResources> {
    const sns = snsFor(PlatformApplicationArn);
    const EndpointArn = await createOrFind(sns, { PlatformApplicationArn, Token, CustomUserData });
    // Creating an endpoint that exists returns it as it is, even disabled.
    const { Attributes } = await sns.send(new GetEndpointAttributesCommand({ EndpointArn }));
    if (Attributes?.Enabled?.toLowerCase() !== "true" || Attributes.Token !== Token) {
      await sns.send(new SetEndpointAttributesCommand({ EndpointArn, Attributes: { Enabled: "true", Token } }));
    }
    return { arn: EndpointArn, isOurs: Attributes?.CustomUserData === CustomUserData || undefined };
  }

  return {
    async make({ id, spec }) {
      try {
        if (spec.kind === "email") return emailSender ? {} : await makeTopic(id, spec.address);
        return await makePushEndpoint(spec.platformApplicationArn, spec.token);
      } catch (error) {
        if (spec.kind === "email" && isOverPendingQuota(error)) return { problem: TOO_MANY_PENDING, mayPass: true };
        if (errorName(error) === "InvalidParameterException") {
          return { problem: `SNS does not accept this ${spec.kind === "email" ? "address" : "token"}.` };
        }
        if (spec.kind === "push" && isGone(error)) return { problem: "The platform application does not exist." };
        throw error;
      }
    },

    async remove({ id, spec, resources: { arn, isOurs } }) {
      const TopicArn = emailTopicArnPrefix + id;
      try {
        if (spec.kind === "email") await snsFor(TopicArn).send(new DeleteTopicCommand({ TopicArn }));
        else if (arn && isOurs) await snsFor(arn).send(new DeleteEndpointCommand({ EndpointArn: arn }));
      } catch (error) {
        if (!isGone(error)) throw error;
      }
    },

    isConfirmed: (subscriptionArn) => isConfirmed(snsFor(subscriptionArn), subscriptionArn),
  };
}
