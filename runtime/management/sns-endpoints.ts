import {
  CreatePlatformEndpointCommand,
  CreateTopicCommand,
  DeleteEndpointCommand,
  DeleteTopicCommand,
  GetEndpointAttributesCommand,
  GetSubscriptionAttributesCommand,
  SetEndpointAttributesCommand,
  type SNSClient,
  SubscribeCommand,
} from "@aws-sdk/client-sns";
import type { Endpoint, EndpointResources } from "../model/endpoint";
import { errorName } from "../model/errors";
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

export function snsEndpoints(sns: SNSClient, { emailTopicArnPrefix, emailSender }: TargetSettings): EndpointService {
  async function makeTopic(id: string, address: string): Promise<EndpointResources> {
    const arn = emailTopicArnPrefix + id;
    await sns.send(new CreateTopicCommand({ Name: arn.slice(arn.lastIndexOf(":") + 1) }));
    const { SubscriptionArn } = await sns.send(
      new SubscribeCommand({ TopicArn: arn, Protocol: "email", Endpoint: address, ReturnSubscriptionArn: true }),
    );
    return { arn, subscriptionArn: SubscriptionArn };
  }

  async function makePushEndpoint(PlatformApplicationArn: string, Token: string): Promise<EndpointResources> {
    const { EndpointArn } = await sns.send(new CreatePlatformEndpointCommand({ PlatformApplicationArn, Token }));
    // Creating an endpoint that exists returns it as it is, even disabled.
    const { Attributes } = await sns.send(new GetEndpointAttributesCommand({ EndpointArn }));
    if (Attributes?.Enabled?.toLowerCase() !== "true" || Attributes.Token !== Token) {
      await sns.send(new SetEndpointAttributesCommand({ EndpointArn, Attributes: { Enabled: "true", Token } }));
    }
    return { arn: EndpointArn };
  }

  return {
    async make({ id, spec }) {
      try {
        if (spec.kind === "email") return emailSender ? {} : await makeTopic(id, spec.address);
        return await makePushEndpoint(spec.platformApplicationArn, spec.token);
      } catch (error) {
        if (errorName(error) === "InvalidParameterException") {
          return { problem: `SNS does not accept this ${spec.kind === "email" ? "address" : "token"}.` };
        }
        if (spec.kind === "push" && isGone(error)) return { problem: "The platform application does not exist." };
        throw error;
      }
    },

    async remove({ id, spec, resources }) {
      try {
        if (spec.kind === "email") await sns.send(new DeleteTopicCommand({ TopicArn: emailTopicArnPrefix + id }));
        else if (resources.arn) await sns.send(new DeleteEndpointCommand({ EndpointArn: resources.arn }));
      } catch (error) {
        if (!isGone(error)) throw error;
      }
    },

    isConfirmed: (subscriptionArn) => isConfirmed(sns, subscriptionArn),
  };
}
