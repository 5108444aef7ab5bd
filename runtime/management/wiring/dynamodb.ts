import { type DynamoDBClient, type TableDescription, UpdateTableCommand } from "@aws-sdk/client-dynamodb";
import {
  CreateEventSourceMappingCommand,
  DeleteEventSourceMappingCommand,
  type LambdaClient,
  type EventSourceMappingConfiguration as Mapping,
  paginateListEventSourceMappings,
  UpdateEventSourceMappingCommand,
} from "@aws-sdk/client-lambda";
import { errorName, invalid } from "../../model/errors";
import { isListed } from "../../model/names";
import type { WiringSettings } from "../../model/settings";
import { streamMapping, streamViewProblem } from "../../model/wiring";
import type { Store } from "../../store/store";
import { describeTable } from "../table-keys";
import type { DraftOf, SourceConnector } from "./connector";

const FIELD = "dynamoDb.tableName";

/** A table keeps naming its last stream after that was turned off. */
const streamOf = (table: TableDescription | undefined): string | undefined =>
  table?.StreamSpecification?.StreamEnabled ? table.LatestStreamArn : undefined;

export function tableConnector(
  dynamodb: DynamoDBClient,
  lambda: LambdaClient,
  store: Store,
  settings: WiringSettings,
): SourceConnector<DraftOf<"DynamoDB">> {
  async function usableTable(tableName: string): Promise<TableDescription> {
    const table = await describeTable(dynamodb, tableName);
    if (!table) throw invalid(FIELD, "There is no such table in this account and region. Create it first.");
    const problem = streamOf(table) && streamViewProblem(table.StreamSpecification?.StreamViewType);
    if (problem) throw invalid(FIELD, problem);
    return table;
  }

  async function enableStream(TableName: string): Promise<string | undefined> {
    try {
      const StreamSpecification = { StreamEnabled: true, StreamViewType: "NEW_AND_OLD_IMAGES" } as const;
      await dynamodb.send(new UpdateTableCommand({ TableName, StreamSpecification }));
    } catch (error) {
      // Either means that the table is busy, or that someone else has just turned the stream on.
      if (!["ValidationException", "ResourceInUseException"].includes(errorName(error))) throw error;
    }
    return streamOf(await usableTable(TableName));
  }

  async function mappingsOf(FunctionName: string): Promise<Mapping[]> {
    const mappings: Mapping[] = [];
    for await (const page of paginateListEventSourceMappings({ client: lambda }, { FunctionName })) {
      mappings.push(...(page.EventSourceMappings ?? []));
    }
    return mappings;
  }

  const createMapping = (EventSourceArn: string): Promise<Mapping> =>
    lambda.send(
      new CreateEventSourceMappingCommand({
        EventSourceArn,
        FunctionName: settings.processorArn,
        StartingPosition: streamMapping.startingPosition,
        BatchSize: streamMapping.batchSize,
        MaximumRetryAttempts: streamMapping.maximumRetryAttempts,
        MaximumRecordAgeInSeconds: streamMapping.maximumRecordAgeInSeconds,
        BisectBatchOnFunctionError: streamMapping.bisectBatchOnFunctionError,
        FunctionResponseTypes: ["ReportBatchItemFailures"],
        DestinationConfig: { OnFailure: { Destination: settings.parkedBucketArn } },
      }),
    );

  async function removeMappings(processorArn: string, origins: Array<string | undefined>): Promise<boolean> {
    let allGone = true;
    for (const { UUID, EventSourceArn, State } of await mappingsOf(processorArn)) {
      if (State === "Deleting" || !origins.some((origin) => EventSourceArn?.startsWith(`${origin}/stream/`))) continue;
      try {
        await lambda.send(new DeleteEventSourceMappingCommand({ UUID }));
      } catch (error) {
        if (errorName(error) === "ResourceInUseException") allGone = false;
        else if (errorName(error) !== "ResourceNotFoundException") throw error;
      }
    }
    return allGone;
  }

  return {
    async inspect({ dynamoDb: { tableName } }) {
      if (!isListed(tableName, settings.tables) || store.ownsTable(tableName)) {
        throw invalid(
          FIELD,
          "The stack does not let the API watch this table. Use one that restSources.tables allows.",
        );
      }
      return { origin: (await usableTable(tableName)).TableArn };
    },

    async connect({ dynamoDb: { tableName } }) {
      const stream = streamOf(await usableTable(tableName)) ?? (await enableStream(tableName));
      if (!stream) return "The table's stream is being turned on.";
      const existing = (await mappingsOf(settings.processorArn)).find(
        ({ EventSourceArn }) => EventSourceArn === stream,
      );
      const { State, UUID } = existing ?? (await createMapping(stream));
      if (State === "Disabled") await lambda.send(new UpdateEventSourceMappingCommand({ UUID, Enabled: true }));
      return State === "Enabled" ? undefined : `The stream's mapping is in the state ${State}.`;
    },

    disconnect: ({ origin }) => removeMappings(settings.processorArn, [origin]),

    async abandon(processorArn) {
      const sources = await store.definitions.allSources();
      return removeMappings(
        processorArn,
        sources.flatMap(({ wiring, origin }) => (wiring ? [origin] : [])),
      );
    },
  };
}
