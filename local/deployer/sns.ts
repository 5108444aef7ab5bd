import * as sdk from "@aws-sdk/client-sns";
import * as z from "zod";
import type { Cloud } from "./cloud";
import { autoName, defineSetting, defineType, PolicyText, present } from "./resource-type";

const Topic = z.object({
  name: z.string().optional(),
  fifoTopic: z.boolean().default(false),
  contentBasedDeduplication: z.boolean().default(false),
});

const Subscription = z.object({
  topic: z.string(),
  protocol: z.string(),
  endpoint: z.string(),
  rawMessageDelivery: z.boolean().optional(),
  filterPolicy: z.string().optional(),
  redrivePolicy: z.string().optional(),
});

function attributesOf(subscription: z.infer<typeof Subscription>): Record<string, string> {
  return {
    ...(subscription.rawMessageDelivery && { RawMessageDelivery: "true" }),
    ...(subscription.filterPolicy && { FilterPolicy: subscription.filterPolicy }),
    ...(subscription.redrivePolicy && { RedrivePolicy: subscription.redrivePolicy }),
  };
}

const UNSET: Record<string, string> = { RawMessageDelivery: "false", FilterPolicy: "{}", RedrivePolicy: "" };

const setPolicy = (cloud: Cloud, TopicArn: string, AttributeValue: string): Promise<unknown> =>
  cloud.sns.send(new sdk.SetTopicAttributesCommand({ TopicArn, AttributeName: "Policy", AttributeValue }));

export const snsTypes = {
  "aws:sns/topic:Topic": defineType(Topic, {
    replaceOn: ["name", "namePrefix", "fifoTopic"],
    async create(cloud, topic, logicalName) {
      const suffix = topic.fifoTopic ? ".fifo" : "";
      const name = topic.name ?? `${autoName(logicalName, 256 - suffix.length)}${suffix}`;
      const fifo = { FifoTopic: "true", ContentBasedDeduplication: String(topic.contentBasedDeduplication) };
      const { TopicArn } = await cloud.sns.send(
        new sdk.CreateTopicCommand({ Name: name, Attributes: topic.fifoTopic ? fifo : undefined }),
      );
      return { id: present(TopicArn, "TopicArn"), outputs: { name, arn: TopicArn } };
    },
    async update(cloud, { fifoTopic, contentBasedDeduplication }, { id }) {
      const change = { AttributeName: "ContentBasedDeduplication", AttributeValue: String(contentBasedDeduplication) };
      if (fifoTopic) await cloud.sns.send(new sdk.SetTopicAttributesCommand({ TopicArn: id, ...change }));
      return {};
    },
    delete: (cloud, { id }) => cloud.sns.send(new sdk.DeleteTopicCommand({ TopicArn: id })),
  }),

  "aws:sns/topicPolicy:TopicPolicy": defineSetting(z.object({ arn: z.string(), policy: PolicyText }), {
    replaceOn: ["arn"],
    id: ({ arn }) => arn,
    put: (cloud, { arn, policy }) => setPolicy(cloud, arn, policy),
    delete: (cloud, { id }) => setPolicy(cloud, id, ""),
  }),

  "aws:sns/topicSubscription:TopicSubscription": defineType(Subscription, {
    replaceOn: ["topic", "protocol", "endpoint"],
    async create(cloud, subscription) {
      const { SubscriptionArn: arn } = await cloud.sns.send(
        new sdk.SubscribeCommand({
          TopicArn: subscription.topic,
          Protocol: subscription.protocol,
          Endpoint: subscription.endpoint,
          Attributes: attributesOf(subscription),
          ReturnSubscriptionArn: true,
        }),
      );
      return { id: present(arn, "SubscriptionArn"), outputs: { arn } };
    },
    async update(cloud, subscription, old) {
      const attributes = attributesOf(subscription);
      for (const AttributeName of Object.keys({ ...attributesOf(old.inputs), ...attributes })) {
        const change = { AttributeName, AttributeValue: attributes[AttributeName] ?? UNSET[AttributeName] };
        await cloud.sns.send(new sdk.SetSubscriptionAttributesCommand({ SubscriptionArn: old.id, ...change }));
      }
      return {};
    },
    delete: (cloud, { id }) => cloud.sns.send(new sdk.UnsubscribeCommand({ SubscriptionArn: id })),
  }),
};
