import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { EventSourceIntegration, NotificationService } from "pulumi-event-notifications";

export const service = new NotificationService("alerts");

const fridges = {
  processor: service.processor,
  principal: "serial",
  events: {
    warm: {
      name: "Too warm",
      conditions: { all: [{ fact: "celsius", operator: "greaterThan" as const, value: "$max" }] },
      templates: { short: "{{=it.principalValue}} is at {{=it.celsius}}" },
      supportedTargets: { sms: "short" },
    },
  },
};

new EventSourceIntegration("posted", fridges);

new EventSourceIntegration("mqtt", {
  ...fridges,
  iotCore: { mqttTopic: "fridges/+/status", principalValue: "topic(2)" },
});

const gaveUp = new aws.sqs.Queue("gave-up");
export const queue = new aws.sqs.Queue("readings", {
  visibilityTimeoutSeconds: 360,
  redrivePolicy: pulumi.jsonStringify({ deadLetterTargetArn: gaveUp.arn, maxReceiveCount: 5 }),
});

new EventSourceIntegration("queued", {
  ...fridges,
  timeAttribute: "meta.at",
  sqs: { queue, principalValue: "device.id", attributes: { celsius: "probes.0.c" } },
});

const gaveUpInOrder = new aws.sqs.Queue("gave-up-in-order", { fifoQueue: true });
export const fifo = new aws.sqs.Queue("in-order", {
  fifoQueue: true,
  visibilityTimeoutSeconds: 360,
  redrivePolicy: pulumi.jsonStringify({ deadLetterTargetArn: gaveUpInOrder.arn, maxReceiveCount: 5 }),
});

new EventSourceIntegration("ordered", { ...fridges, sqs: { queue: fifo } });

export const topic = new aws.sns.Topic("readings");

new EventSourceIntegration("published", { ...fridges, sns: { topic } });

export const upstream = new aws.sns.Topic("upstream");
const mayQueue = new aws.sqs.QueuePolicy("from-upstream", {
  queueUrl: queue.url,
  policy: pulumi.jsonStringify({
    Version: "2012-10-17",
    Statement: [
      {
        Effect: "Allow",
        Principal: { Service: "sns.amazonaws.com" },
        Action: "sqs:SendMessage",
        Resource: queue.arn,
        Condition: { ArnEquals: { "aws:SourceArn": upstream.arn } },
      },
    ],
  }),
});
new aws.sns.TopicSubscription(
  "to-queue",
  { topic: upstream.arn, protocol: "sqs", endpoint: queue.arn },
  { dependsOn: mayQueue },
);

export const bus = new aws.cloudwatch.EventBus("shop");

new EventSourceIntegration("routed", {
  ...fridges,
  eventBridge: { busName: bus.name, pattern: { source: ["shop.fridges"], "detail-type": ["Reading"] } },
});

export const stream = new aws.kinesis.Stream("readings", { shardCount: 1 });

new EventSourceIntegration("streamed", { ...fridges, kinesis: { stream } });

export const orders = new aws.dynamodb.Table("orders", {
  hashKey: "orderId",
  attributes: [{ name: "orderId", type: "S" }],
  billingMode: "PAY_PER_REQUEST",
  streamEnabled: true,
  streamViewType: "NEW_AND_OLD_IMAGES",
});

const eachTime = (text: string) => ({
  disableAlertThreshold: true,
  templates: { text },
  supportedTargets: { sms: "text" },
});

new EventSourceIntegration("orders", {
  processor: service.processor,
  principal: "orderId",
  dynamoDb: { table: orders },
  events: {
    inserted: {
      name: "Order placed",
      conditions: { all: [{ fact: "__sourceChangeType", operator: "equal", value: "INSERT" }] },
      ...eachTime("Placed as {{=it.status}}"),
    },
    removed: {
      name: "Order removed",
      conditions: { all: [{ fact: "__sourceChangeType", operator: "equal", value: "REMOVE" }] },
      ...eachTime("Removed while {{=it.status}}"),
    },
    changed: {
      name: "New status",
      conditions: { all: [{ fact: "status", operator: "changed", value: true }] },
      ...eachTime("Now {{=it.status}}"),
    },
    shipped: {
      name: "Was packed, is now shipped",
      conditions: {
        all: [
          { fact: "__old.status", operator: "equal", value: "packed" },
          { fact: "status", operator: "equal", value: "shipped" },
        ],
      },
      ...eachTime("From {{=it.__old.status}} to {{=it.status}}"),
    },
  },
});
