import { type DynamoDBClient, PutItemCommand } from "@aws-sdk/client-dynamodb";
import { v5 as nameBasedUuid } from "uuid";
import type { Clock } from "../../execution/clock";
import { errorMessage } from "../../model/errors";
import { isoTime } from "../../model/time";
import { templateScope } from "../../rules/alerts";
import { localTimeText } from "../../rules/language";
import { Budget } from "../../templates/budget";
import { render } from "../../templates/render";
import { type Channel, outcomeOf } from "../channel";

export function dynamoDbChannel(dynamodb: DynamoDBClient, clock: Clock): Channel<"dynamodb"> {
  return async ({ tableName, columns }, { alert, parameters, links, localization = {} }) => {
    const printsTime = columns.some(({ template }) => template.reads.some(([name]) => name === "__localTime"));
    const scope = {
      ...templateScope(alert, parameters, links),
      // These may be the row's key, so no attribute can stand in for them. A repeated send writes the same row.
      userId: alert.userId,
      uuid: nameBasedUuid(alert.alertId, nameBasedUuid.URL),
      datetime: isoTime(clock.now()),
      __localTime: printsTime ? localTimeText(Date.parse(alert.time), localization) : undefined,
    };
    // Any user may write a mapping, so all its columns together get the work of one template.
    const budget = new Budget();
    let Item: Record<string, { S: string }>;
    try {
      Item = Object.fromEntries(
        columns.map(({ name, template }) => [name, { S: render(template, scope, undefined, budget) }]),
      );
    } catch (error) {
      return { is: "refused", reason: `The attributeMapping failed. ${errorMessage(error)}` };
    }
    return outcomeOf(dynamodb.send(new PutItemCommand({ TableName: tableName, Item })), {
      ValidationException: "The table does not accept the item. Check that its key is filled.",
      ResourceNotFoundException: "The table does not exist.",
    });
  };
}
