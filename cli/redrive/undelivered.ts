import { EventBridge } from "@aws-sdk/client-eventbridge";
import * as z from "zod";
import { clientOptions } from "../deployment";
import type { Functions } from "./functions";
import type { Contents } from "./parked";
import type { QueuedMessage } from "./queue-reader";

const Notification = z.looseObject({ Type: z.literal("Notification"), TopicArn: z.string(), Message: z.string() });

/** A dead letter may be the event itself, or what the service made of it for the function. */
const ForProcessor = z.union([
  Notification.transform((Sns) => ({ Records: [{ EventSource: "aws:sns", Sns }] })),
  z.object({ Records: z.tuple([z.object({ EventSource: z.literal("aws:sns"), Sns: Notification })]) }),
  z.looseObject({ eventBridgeSource: z.string() }),
]);

const BusEvent = z.object({ id: z.string(), time: z.string(), "detail-type": z.string(), detail: z.unknown() });

/** Reads what SNS or EventBridge could not hand to the processor, and gives undefined for any other message. */
export function undeliveredReader(functions: Functions): (message: QueuedMessage) => Contents | undefined {
  const events = new EventBridge(clientOptions);

  /** Putting it on the bus again would give it a new id, and repeat it to the other rules. */
  async function asRuleTransforms({ id, time, detail }: z.output<typeof BusEvent>, ruleArn = ""): Promise<unknown> {
    const [, EventBusName, Rule] = /:rule\/(?:(.+)\/)?([^/]+)$/.exec(ruleArn) ?? [];
    if (!Rule) throw new Error("It has no RULE_ARN attribute, so its source is unknown. Delete it.");
    const { Targets = [] } = await events.listTargetsByRule({ Rule, EventBusName });
    const templates = Targets.map(({ InputTransformer }) => InputTransformer?.InputTemplate).join();
    const eventBridgeSource = /"eventBridgeSource":"([0-9a-f]+)"/.exec(templates)?.[1];
    if (!eventBridgeSource) throw new Error(`The rule ${Rule} does not feed an event source.`);
    return { eventBridgeSource, id, time, detail };
  }

  return ({ body, attributes }) => {
    const json: unknown = JSON.parse(body);
    const [ready, event] = [ForProcessor.safeParse(json).data, BusEvent.safeParse(json).data];
    const payload = event ? () => asRuleTransforms(event, attributes.RULE_ARN) : ready && (() => ready);
    if (!payload) return undefined;
    return {
      kind: "undelivered",
      reason: attributes.ERROR_MESSAGE ?? attributes.ErrorMessage ?? "It could not be handed to the processor.",
      redrive: async () => functions.send(await payload()),
    };
  };
}
