import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { isObject } from "../../runtime/model/json";
import { PayloadMapping } from "../../runtime/model/source";
import { eventBridgeInput } from "../../runtime/model/wiring";
import type { ArgumentChecks } from "../arguments/checks";
import type { MappingArgs } from "./mapping";
import type { SourceKind } from "./source-kind";

export interface EventBridgeSourceArgs extends MappingArgs {
  /**
   * Which events to take. Paths start inside an event's `detail`. Updates in place.
   * @example { source: ["shop.fridges"], "detail-type": ["Reading"] }
   */
  pattern: Record<string, unknown>;
  /**
   * The name of the bus. A change replaces the rule.
   * @default the account's default bus
   */
  busName?: pulumi.Input<string>;
}

export function eventBridgeSource(
  { pattern, busName, ...mapping }: EventBridgeSourceArgs,
  checks: ArgumentChecks,
): SourceKind {
  if (!isObject(pattern) || Object.keys(pattern).length === 0) {
    throw checks.error({
      field: "eventBridge.pattern",
      message: 'It is missing or empty. Give one such as { source: ["shop"] }.',
    });
  }
  return {
    fields: { sourceType: "EventBridge", mapping: checks.parse("eventBridge", PayloadMapping, mapping) },
    connect({ parent, prefix, sourceId, processor, definition }) {
      const name = `${prefix}-bus`;
      const { processor: reader } = processor.functions;
      const rule = new aws.cloudwatch.EventRule(
        name,
        { eventBusName: busName, eventPattern: pulumi.jsonStringify(pattern) },
        { parent, dependsOn: [definition] },
      );
      const rights = processor.intake.allowCalling({ parent, name, service: "events", sourceArn: rule.arn });
      return new aws.cloudwatch.EventTarget(
        name,
        {
          rule: rule.name,
          eventBusName: busName,
          arn: reader.arn,
          inputTransformer: eventBridgeInput(sourceId),
          deadLetterConfig: { arn: processor.failedEvents.arn },
        },
        { parent, dependsOn: [definition, rights, processor.intake.undelivered()] },
      );
    },
  };
}
