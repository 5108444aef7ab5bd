import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { IoTClient } from "@aws-sdk/client-iot";
import { LambdaClient } from "@aws-sdk/client-lambda";
import type { Administration } from "../management/management";
import { connectorFor } from "../management/wiring/connector";
import { tableConnector } from "../management/wiring/dynamodb";
import { topicConnector } from "../management/wiring/iot-core";
import type { ManagementSettings } from "../model/settings";
import { clientOptions } from "./aws";
import { connectManagement, type Reused } from "./management";

export function connectAdministration(settings: ManagementSettings): Reused<Administration> {
  const management = connectManagement(settings);
  const { wiring } = settings;
  const tables = tableConnector(
    new DynamoDBClient(clientOptions),
    new LambdaClient(clientOptions),
    management.store,
    wiring,
  );
  return { ...management, connector: connectorFor(tables, topicConnector(new IoTClient(clientOptions), wiring)) };
}
