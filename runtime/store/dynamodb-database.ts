import * as sdk from "@aws-sdk/client-dynamodb";
import { marshall, unmarshall } from "@aws-sdk/util-dynamodb";
import { mapValues } from "../model/json";
import type { Database, Item } from "./database";

type Typed = Record<string, sdk.AttributeValue>;

interface WithValues {
  Key?: Item;
  Item?: Item;
  ExclusiveStartKey?: Item;
  ExpressionAttributeValues?: Item;
}

const typed = (item: Item | undefined): Typed | undefined => item && marshall(item);
const plain = (item: Typed | undefined): Item | undefined => item && unmarshall(item);
const allPlain = (items: Typed[] = []): Item[] => items.map((item) => unmarshall(item));

function withTypes<Input extends WithValues>(
  input: Input,
): Omit<Input, keyof WithValues> & Record<keyof WithValues, Typed | undefined> {
  const { Key, Item, ExclusiveStartKey, ExpressionAttributeValues, ...rest } = input;
  return {
    ...rest,
    Key: typed(Key),
    Item: typed(Item),
    ExclusiveStartKey: typed(ExclusiveStartKey),
    ExpressionAttributeValues: typed(ExpressionAttributeValues),
  };
}

/** The SDK's document client would do, but it builds its middleware anew for each call, and cannot be told not to. */
export function dynamoDbDatabase(config: sdk.DynamoDBClientConfig): Database {
  const client = new sdk.DynamoDBClient({ ...config, cacheMiddleware: true });
  return {
    get: async (input) => ({ Item: plain((await client.send(new sdk.GetItemCommand(withTypes(input)))).Item) }),
    put: (input) => client.send(new sdk.PutItemCommand(withTypes(input))),
    delete: (input) => client.send(new sdk.DeleteItemCommand(withTypes(input))),

    async update(input) {
      return { Attributes: plain((await client.send(new sdk.UpdateItemCommand(withTypes(input)))).Attributes) };
    },

    async query(input) {
      const { Items, LastEvaluatedKey } = await client.send(new sdk.QueryCommand(withTypes(input)));
      return { Items: allPlain(Items), LastEvaluatedKey: plain(LastEvaluatedKey) };
    },

    async batchGet(input) {
      const RequestItems = mapValues(input.RequestItems, (read) => ({
        ...read,
        Keys: read.Keys?.map((key) => marshall(key)),
      }));
      const { Responses, UnprocessedKeys } = await client.send(new sdk.BatchGetItemCommand({ RequestItems }));
      return {
        Responses: mapValues(Responses, allPlain),
        UnprocessedKeys: mapValues(UnprocessedKeys, (read) => ({ ...read, Keys: allPlain(read.Keys) })),
      };
    },

    async batchWrite(input) {
      const RequestItems = mapValues(input.RequestItems, (writes) =>
        writes.map(({ PutRequest: put, DeleteRequest: remove }) => ({
          PutRequest: put && withTypes(put),
          DeleteRequest: remove && withTypes(remove),
        })),
      );
      const { UnprocessedItems } = await client.send(new sdk.BatchWriteItemCommand({ RequestItems }));
      return {
        UnprocessedItems: mapValues(UnprocessedItems, (writes) =>
          writes.map(({ PutRequest: put, DeleteRequest: remove }) => ({
            PutRequest: put && { Item: plain(put.Item) },
            DeleteRequest: remove && { Key: plain(remove.Key) },
          })),
        ),
      };
    },

    transactWrite({ TransactItems: writes = [] }) {
      const TransactItems = writes.map(({ Put, Update, Delete, ConditionCheck }) => ({
        Put: Put && withTypes(Put),
        Update: Update && withTypes(Update),
        Delete: Delete && withTypes(Delete),
        ConditionCheck: ConditionCheck && withTypes(ConditionCheck),
      }));
      return client.send(new sdk.TransactWriteItemsCommand({ TransactItems }));
    },
  };
}
