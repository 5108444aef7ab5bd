import * as sdk from "@aws-sdk/client-sesv2";
import * as z from "zod";
import { ACCOUNT_ID, REGION } from "../account";
import type { Cloud } from "./cloud";
import { defineType } from "./resource-type";

const EventDestination = z.object({
  configurationSetName: z.string(),
  eventDestinationName: z.string(),
  eventDestination: z.object({
    enabled: z.boolean().default(false),
    matchingEventTypes: z.array(z.enum(sdk.EventType)),
    snsDestination: z.object({ topicArn: z.string() }),
  }),
});

function requestOf(inputs: z.infer<typeof EventDestination>): sdk.CreateConfigurationSetEventDestinationRequest {
  const { enabled, matchingEventTypes, snsDestination } = inputs.eventDestination;
  return {
    ConfigurationSetName: inputs.configurationSetName,
    EventDestinationName: inputs.eventDestinationName,
    EventDestination: {
      Enabled: enabled,
      MatchingEventTypes: matchingEventTypes,
      SnsDestination: { TopicArn: snsDestination.topicArn },
    },
  };
}

/** On AWS, someone verifies a sender that the program does not declare before they deploy it. */
export async function verifySender(cloud: Cloud, address: string): Promise<void> {
  try {
    await cloud.ses.send(new sdk.CreateEmailIdentityCommand({ EmailIdentity: address }));
  } catch (error) {
    if (!(error instanceof sdk.AlreadyExistsException)) throw error;
  }
}

export const sesTypes = {
  // MiniStack takes a new identity as verified.
  "aws:sesv2/emailIdentity:EmailIdentity": defineType(z.object({ emailIdentity: z.string() }), {
    replaceOn: ["emailIdentity"],
    async create(cloud, { emailIdentity }) {
      await cloud.ses.send(new sdk.CreateEmailIdentityCommand({ EmailIdentity: emailIdentity }));
      return { id: emailIdentity, outputs: { arn: `arn:aws:ses:${REGION}:${ACCOUNT_ID}:identity/${emailIdentity}` } };
    },
    update: async () => ({}),
    delete: (cloud, { id }) => cloud.ses.send(new sdk.DeleteEmailIdentityCommand({ EmailIdentity: id })),
  }),

  "aws:sesv2/configurationSet:ConfigurationSet": defineType(z.object({ configurationSetName: z.string() }), {
    replaceOn: ["configurationSetName"],
    async create(cloud, { configurationSetName: id }) {
      await cloud.ses.send(new sdk.CreateConfigurationSetCommand({ ConfigurationSetName: id }));
      return { id, outputs: { arn: `arn:aws:ses:${REGION}:${ACCOUNT_ID}:configuration-set/${id}` } };
    },
    update: async () => ({}),
    delete: (cloud, { id }) => cloud.ses.send(new sdk.DeleteConfigurationSetCommand({ ConfigurationSetName: id })),
  }),

  "aws:sesv2/configurationSetEventDestination:ConfigurationSetEventDestination": defineType(EventDestination, {
    replaceOn: ["configurationSetName", "eventDestinationName"],
    async create(cloud, inputs) {
      await cloud.ses.send(new sdk.CreateConfigurationSetEventDestinationCommand(requestOf(inputs)));
      return { id: `${inputs.configurationSetName}|${inputs.eventDestinationName}`, outputs: {} };
    },
    async update(cloud, inputs) {
      await cloud.ses.send(new sdk.UpdateConfigurationSetEventDestinationCommand(requestOf(inputs)));
      return {};
    },
    delete: (cloud, { inputs }) =>
      cloud.ses.send(new sdk.DeleteConfigurationSetEventDestinationCommand(requestOf(inputs))),
  }),
};
