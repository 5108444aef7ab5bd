// What the recording and the test both do to a cloud. It imports nothing of the product, since it also drives the release.
import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { Lambda } from "@aws-sdk/client-lambda";
import { DynamoDBDocument } from "@aws-sdk/lib-dynamodb";

export const WEBHOOK_URL = "http://127.0.0.1:1/alerts";
export const PHONES = {
  firing: "+15555550101",
  deferred: "+15555550102",
  retrying: "+15555550103",
  spent: "+15555550104",
};

/** A time zone in which the present hour is `hour`. */
export function zoneWhereItIs(hour: number) {
  const east = ((hour - new Date().getUTCHours() + 36) % 24) - 12;
  return `Etc/GMT${east > 0 ? "-" : "+"}${Math.abs(east)}`;
}

export function driverOf({ outputs, stackOutputs, clientConfig }) {
  const database = DynamoDBDocument.from(new DynamoDBClient(clientConfig));
  const lambda = new Lambda(clientConfig);

  async function call(method: string, path: string, body?: object) {
    const signal = AbortSignal.timeout(60_000);
    const response = await fetch(outputs.apiUrl + path, { method, body: JSON.stringify(body), signal });
    const text = await response.text();
    if (!response.ok) throw new Error(`${method} ${path} answered ${response.status}. ${text}`);
    return text ? JSON.parse(text) : undefined;
  }

  async function invoke(FunctionName: string, payload: object) {
    const { FunctionError, Payload } = await lambda.invoke({ FunctionName, Payload: JSON.stringify(payload) });
    if (FunctionError) throw new Error(`${FunctionName} failed. ${Payload.transformToString()}`);
  }

  return {
    database,
    lambda,
    call,
    invoke,
    sweep: () => invoke(outputs.functions.sweeper, {}),
    alertsOf: async (user: string) => (await call("GET", `/users/${user}/alerts`)).results,
    /** Reports these temperatures of one fridge, in order. */
    async report(principalValue: string, ...temperatures: number[]) {
      for (const celsius of temperatures) {
        const reading = { eventSourceId: "fridges", principal: "fridge", principalValue, attributes: { celsius } };
        await call("POST", "/messages", reading);
      }
    },
    writeRow: (battery: number) =>
      database.put({ TableName: stackOutputs.bowlsTable, Item: { thingName: "bowl", battery } }),
  };
}

/** What AWS named each resource, by type and logical name. It differs from one cloud to the next. */
export const physicalNames = ({ resources }): Record<string, string> =>
  Object.fromEntries(
    resources
      .filter(({ type }) => /:(Table|Function)$/.test(type))
      .map(({ type, name, outputs }) => [`${type} ${name}`, outputs.name]),
  );
