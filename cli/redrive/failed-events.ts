import { IoT } from "@aws-sdk/client-iot";
import * as z from "zod";
import { errorName } from "../../runtime/model/errors";
import { Time } from "../../runtime/model/time";
import { clientOptions } from "../deployment";
import { asFirstSeen } from "./first-seen";
import type { Functions } from "./functions";
import { parseText } from "./parked";
import type { MessageReader, QueuedMessage } from "./queue-reader";
import { undeliveredReader } from "./undelivered";

/** What Lambda writes when it gives up an asynchronous event. */
const FailedInvocation = z.object({
  timestamp: Time.optional(),
  requestContext: z.object({ requestId: z.string().optional(), condition: z.string() }),
  requestPayload: z.json(),
});

/** What a rule's error action writes. It holds the device's message, not what the rule's SQL made of it. */
const RuleError = z.object({
  ruleName: z.string(),
  topic: z.string(),
  clientId: z.string().optional(),
  cloudwatchTraceId: z.guid().optional().catch(undefined),
  base64OriginalPayload: z.string(),
  failures: z.array(z.object({ errorMessage: z.string() })),
});

const FailedEvent = z.union([FailedInvocation, RuleError], {
  error: "It is not what Lambda, IoT Core, SNS or EventBridge leaves of a failed event. Delete it.",
});

export function failedEventReader(functions: Functions): MessageReader {
  const iot = new IoT(clientOptions);
  const sourcesOfRules = new Map<string, string>();

  async function iotSourceOf(ruleName: string): Promise<string> {
    const known = sourcesOfRules.get(ruleName);
    if (known) return known;
    const { rule } = await iot.getTopicRule({ ruleName }).catch((error) => {
      // IoT Core says "unauthorized" of a rule that is gone, too.
      if (errorName(error) !== "UnauthorizedException") throw error;
      throw new Error(`The rule ${ruleName} is gone, or you lack iot:GetTopicRule on it.`);
    });
    const source = /^SELECT '([0-9a-f]+)' AS iotSource/.exec(rule?.sql ?? "")?.[1];
    if (!source) throw new Error(`The rule ${ruleName} does not feed an event source.`);
    sourcesOfRules.set(ruleName, source);
    return source;
  }

  /** Publishing it again would give it a new time, and repeat it to the topic's other subscribers. */
  async function asRuleSelects(error: z.output<typeof RuleError>, { id, sentAt }: QueuedMessage): Promise<unknown> {
    return {
      iotSource: await iotSourceOf(error.ruleName),
      payload: error.base64OriginalPayload,
      topic: error.topic,
      clientId: error.clientId,
      receivedAt: sentAt,
      messageId: error.cloudwatchTraceId ?? id,
    };
  }

  const readUndelivered = undeliveredReader(functions);

  return (message) => {
    const undelivered = readUndelivered(message);
    if (undelivered) return undelivered;
    const failure = parseText(FailedEvent, message.body);
    if ("ruleName" in failure) {
      return {
        kind: "iot-error",
        reason: failure.failures.map(({ errorMessage }) => errorMessage).join(" "),
        redrive: async () => functions.send(await asRuleSelects(failure, message)),
      };
    }
    const { timestamp, requestContext, requestPayload } = failure;
    const arrival = { now: timestamp ?? message.sentAt, requestId: requestContext.requestId ?? message.id };
    return {
      kind: "failed-event",
      reason: requestContext.condition,
      redrive: () => functions.send(asFirstSeen(requestPayload, arrival)),
    };
  };
}
