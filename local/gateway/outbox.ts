import { GetEndpointAttributesCommand, paginateListSubscriptionsByTopic, type SNSClient } from "@aws-sdk/client-sns";
import * as z from "zod";
import type { AwsRequest } from "./aws-request";
import type { Caller } from "./callers";

export const SentMessage = z.object({
  time: z.string(),
  /** The target's type, such as `email` or `push_gcm`. */
  channel: z.string(),
  /** The address, number, topic, token or table, or a destination's name. */
  to: z.string(),
  subject: z.string().optional(),
  /** For a table, the item in DynamoDB's JSON. */
  body: z.string(),
  /** For mail through SES, the HTML part. */
  html: z.string().optional(),
  /** For mail through SES, the headers that were added to it. */
  headers: z.record(z.string(), z.string()).optional(),
});
export type SentMessage = z.output<typeof SentMessage>;

type Message = Omit<SentMessage, "time">;

const Publish = z.object({
  Message: z.string(),
  MessageStructure: z.string().optional(),
  Subject: z.string().optional(),
  PhoneNumber: z.string().optional(),
  TopicArn: z.string().optional(),
  TargetArn: z.string().optional(),
});
type Publish = z.output<typeof Publish>;

const Content = z.object({ Data: z.string() });
const Mail = z.object({
  Destination: z.object({ ToAddresses: z.array(z.string()) }),
  Content: z.object({
    Simple: z.object({
      Subject: Content,
      Body: z.object({ Text: Content, Html: Content }).partial(),
      Headers: z.array(z.object({ Name: z.string(), Value: z.string() })).optional(),
    }),
  }),
});

/** What each recipient gets from a call that AWS has accepted. */
export async function messagesOf(sns: SNSClient, caller: Caller, { action, input }: AwsRequest): Promise<Message[]> {
  switch (action) {
    case "sns:Publish": {
      const publish = Publish.parse(input);
      const to = nameOf(caller.destinations?.sns, ({ arn }) => arn === publish.TopicArn);
      const named = to ? [{ channel: "sns", to, subject: publish.Subject, body: publish.Message }] : [];
      return [...named, ...(await published(sns, publish))];
    }
    case "sqs:SendMessage": {
      const to = nameOf(caller.destinations?.sqs, ({ url }) => url === input.QueueUrl);
      return to ? [{ channel: "sqs", to, body: String(input.MessageBody) }] : [];
    }
    case "lambda:Invoke": {
      const to = nameOf(caller.destinations?.lambda, ({ arn }) => arn === input.FunctionName);
      return to ? [{ channel: "lambda", to, body: String(input.Payload) }] : [];
    }
    case "ses:SendEmail":
      return mailed(input);
    case "iot:Publish":
      return [{ channel: "mqtt", to: String(input.topic), body: String(input.payload) }];
    case "dynamodb:PutItem": {
      const to = String(input.TableName);
      const isTarget = caller.storeTables !== undefined && !caller.storeTables.includes(to);
      return isTarget ? [{ channel: "dynamodb", to, body: JSON.stringify(input.Item) }] : [];
    }
    default:
      return [];
  }
}

function nameOf<T>(destinations: Record<string, T> = {}, matches: (destination: T) => boolean): string | undefined {
  return Object.entries(destinations).find(([, destination]) => matches(destination))?.[0];
}

/** Raw and templated mail, which only a function of the user's would send, is not listed. */
function mailed(input: unknown): Message[] {
  const mail = Mail.safeParse(input).data;
  if (!mail) return [];
  const { Subject, Body, Headers } = mail.Content.Simple;
  const headers = Headers && Object.fromEntries(Headers.map(({ Name, Value }) => [Name, Value]));
  const parts = { subject: Subject.Data, body: Body.Text?.Data ?? "", html: Body.Html?.Data, headers };
  return mail.Destination.ToAddresses.map((to) => ({ channel: "email", to, ...parts }));
}

async function published(client: SNSClient, publish: Publish): Promise<Message[]> {
  if (publish.PhoneNumber) return [{ channel: "sms", to: publish.PhoneNumber, body: bodyFor("sms", publish) }];

  const arn = publish.TopicArn ?? publish.TargetArn ?? "";
  // MiniStack files a push endpoint under `app/`, where AWS has `endpoint/`.
  const platform = /:app\/(\w+)\//.exec(arn)?.[1];
  if (platform) {
    const { Attributes } = await client.send(new GetEndpointAttributesCommand({ EndpointArn: arn }));
    const channel = `push_${platform.replace(/_SANDBOX$/, "").toLowerCase()}`;
    return [{ channel, to: Attributes?.Token ?? arn, body: bodyFor(platform, publish) }];
  }

  const messages: Message[] = [];
  for await (const { Subscriptions = [] } of paginateListSubscriptionsByTopic({ client }, { TopicArn: arn })) {
    for (const { Protocol: channel = "", Endpoint: to = "" } of Subscriptions) {
      const subject = channel === "sms" ? undefined : publish.Subject;
      messages.push({ channel, to, subject, body: bodyFor(channel, publish) });
    }
  }
  return messages;
}

/** As in SNS, a structured message falls back on its default wherever it has no text for the protocol. */
function bodyFor(protocol: string, { Message, MessageStructure }: Publish): string {
  if (MessageStructure !== "json") return Message;
  const bodies: Record<string, unknown> = JSON.parse(Message);
  const own = bodies[protocol];
  return typeof own === "string" ? own : String(bodies.default);
}
