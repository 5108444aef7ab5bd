// The `bowls` setting stands for the lines that a user edits between one `pulumi up` and the next.
import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { distance } from "fastest-levenshtein";
import { type EventArgs, EventSourceIntegration, NotificationService, type UsersArgs } from "../../../components";

interface Bowls {
  name: string;
  formerName?: string;
  id?: string;
  events: Record<string, EventArgs>;
  forceDestroy?: boolean;
  isRemoved?: boolean;
}

const config = new pulumi.Config();
const { name, formerName, isRemoved, ...bowls } = config.requireObject<Bowls>("bowls");
const protect = config.requireObject<boolean | "output">("protect");
/** From the name of each queue to the id of the source that reads it. */
const queueSources = config.requireObject<Record<string, string>>("queueSources");
const owners: Record<string, string> = { "bowl-1": "ana" };

const service = new NotificationService("alerts", {
  protect: protect === "output" ? pulumi.output(true) : protect,
  restSources: { tables: ["outside-*"], topics: ["outside/#"] },
  users: {
    ...config.requireObject<UsersArgs>("users"),
    canSubscribe: async ({ userId, principalValue }) => distance(owners[principalValue] ?? "", userId) === 0,
  },
});

const table = new aws.dynamodb.Table("rows", {
  hashKey: "thingName",
  attributes: [{ name: "thingName", type: "S" }],
  billingMode: "PAY_PER_REQUEST",
  streamEnabled: true,
  streamViewType: "NEW_AND_OLD_IMAGES",
});

const common = { processor: service.processor, principal: "thingName" };
new EventSourceIntegration("rows", { ...common, dynamoDb: { table }, events: bowls.events, forceDestroy: true });
if (!isRemoved)
  new EventSourceIntegration(
    name,
    { ...common, ...bowls, iotCore: { mqttTopic: `${pulumi.getStack()}/+/state`, principalValue: "topic(2)" } },
    { aliases: formerName ? [{ name: formerName }] : [] },
  );
for (const [queueName, id] of Object.entries(queueSources)) {
  const queue = new aws.sqs.Queue(queueName, { visibilityTimeoutSeconds: 360 });
  new EventSourceIntegration(id, { ...common, sqs: { queue }, events: bowls.events });
}

export const apiUrl = service.apiUrl;
export const userApiUrl = service.userApiUrl;
export const functions = { processor: service.processor.functions.processor.name };
