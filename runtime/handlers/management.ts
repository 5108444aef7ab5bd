import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { KMSClient } from "@aws-sdk/client-kms";
import { SNSClient } from "@aws-sdk/client-sns";
import { deadAddressCheck } from "../delivery/dead-addresses";
import type { Invocation } from "../execution/invocation";
import { clientPerRegion } from "../execution/regions";
import type { Management } from "../management/management";
import { snsEndpoints } from "../management/sns-endpoints";
import { keyOfTable } from "../management/table-keys";
import type { ManagementSettings } from "../model/settings";
import { kmsSecrets } from "../store/secrets";
import { clientOptions, connectStore } from "./aws";

/** What outlives an invocation. */
export type Reused<T> = Omit<T, keyof Invocation>;

export function connectManagement({ store, targets }: Omit<ManagementSettings, "wiring">): Reused<Management> {
  const dynamodb = new DynamoDBClient(clientOptions);
  const sns = new SNSClient(clientOptions);
  const snsFor = clientPerRegion((region) => new SNSClient({ ...clientOptions, region }));
  const connected = connectStore(store);
  return {
    store: connected,
    targets,
    endpoints: snsEndpoints(snsFor, targets),
    whyDead: deadAddressCheck(connected, sns, targets),
    secrets: kmsSecrets(new KMSClient(clientOptions), targets.secretsKeyArn),
    keyOfTable: (tableName) => keyOfTable(dynamodb, tableName),
  };
}
