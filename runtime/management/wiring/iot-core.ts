import {
  CreateTopicRuleCommand,
  DeleteTopicRuleCommand,
  type IoTClient,
  paginateListTopicRules,
  ReplaceTopicRuleCommand,
  type TopicRulePayload,
} from "@aws-sdk/client-iot";
import { digest } from "../../model/digest";
import { errorName, invalid } from "../../model/errors";
import { filterCovers } from "../../model/mqtt";
import type { WiringSettings } from "../../model/settings";
import { IOT_SQL_VERSION, iotRuleSql } from "../../model/wiring";
import type { DraftOf, SourceConnector } from "./connector";

export function topicConnector(
  iot: IoTClient,
  settings: WiringSettings,
): Omit<SourceConnector<DraftOf<"IoTCore">>, "abandon"> {
  const ruleNameOf = (sourceId: string): string => settings.iotRulePrefix + digest(sourceId);

  async function exists(name: string): Promise<boolean> {
    for await (const { rules = [] } of paginateListTopicRules({ client: iot }, {})) {
      if (rules.some(({ ruleName }) => ruleName === name)) return true;
    }
    return false;
  }

  return {
    async inspect({ iotCore: { mqttTopic } }) {
      if (settings.topics.some((allowed) => filterCovers(allowed, mqttTopic))) return {};
      throw invalid("iotCore.mqttTopic", "The stack does not let the API watch it. Use one within restSources.topics.");
    },

    async connect({ id, iotCore }) {
      const topicRulePayload: TopicRulePayload = {
        description: "Feeds an event source that was made through the REST API",
        sql: iotRuleSql(id, iotCore.mqttTopic),
        awsIotSqlVersion: IOT_SQL_VERSION,
        actions: [{ lambda: { functionArn: settings.processorArn } }],
        errorAction: {
          sqs: { queueUrl: settings.failedEventsQueueUrl, roleArn: settings.iotErrorRoleArn, useBase64: false },
        },
      };
      const rule = { ruleName: ruleNameOf(id), topicRulePayload };
      try {
        await iot.send(new CreateTopicRuleCommand(rule));
      } catch (error) {
        if (errorName(error) !== "ResourceAlreadyExistsException") throw error;
        await iot.send(new ReplaceTopicRuleCommand(rule));
      }
      return undefined;
    },

    async disconnect({ id }) {
      const ruleName = ruleNameOf(id);
      try {
        await iot.send(new DeleteTopicRuleCommand({ ruleName }));
      } catch (error) {
        if (errorName(error) === "ConflictingResourceUpdateException") return false;
        // IoT Core says "unauthorized" of a rule that is gone, too.
        if (await exists(ruleName)) throw error;
      }
      return true;
    },
  };
}
