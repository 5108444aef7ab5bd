import { randomUUID } from "node:crypto";
import type * as sdk from "@aws-sdk/client-dynamodb";
import { convertToAttr, convertToNative } from "@aws-sdk/util-dynamodb";
import { mapValues } from "../model/json";
import type { Database, Item } from "./database";
import type { CallDynamoDb } from "./dynamodb-client";

type Typed = Record<string, sdk.AttributeValue>;

interface WithValues {
  Key?: Item;
  Item?: Item;
  ExclusiveStartKey?: Item;
  ExpressionAttributeValues?: Item;
}

// Nearly all that we store is text, for which the SDK's conversion first rules out a dozen other types.
const marshall = (item: Item): Typed =>
  mapValues(item, (value) => (typeof value === "string" ? { S: value } : convertToAttr(value)));

function unmarshall(item: Typed): Item {
  const values: Item = { ...item };
  for (const [name, value] of Object.entries(item)) values[name] = value.S ?? convertToNative(value);
  return values;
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

/** Takes and gives plain values, as the SDK's document client does. The store holds no binary ones, which JSON lacks. */
export function dynamoDbDatabase(call: CallDynamoDb): Database {
  return {
    get: async (input) => ({ Item: plain((await call<sdk.GetItemOutput>("GetItem", withTypes(input))).Item) }),
    put: (input) => call("PutItem", withTypes(input)),
    delete: (input) => call("DeleteItem", withTypes(input)),

    async update(input) {
      return { Attributes: plain((await call<sdk.UpdateItemOutput>("UpdateItem", withTypes(input))).Attributes) };
    },

    async query(input) {
      const { Items, LastEvaluatedKey } = await call<sdk.QueryOutput>("Query", withTypes(input));
      return { Items: allPlain(Items), LastEvaluatedKey: plain(LastEvaluatedKey) };
    },

    async batchGet(input) {
      const RequestItems = mapValues(input.RequestItems, (read) => ({
        ...read,
        Keys: read.Keys?.map((key) => marshall(key)),
      }));
      const { Responses, UnprocessedKeys } = await call<sdk.BatchGetItemOutput>("BatchGetItem", { RequestItems });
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
      const { UnprocessedItems } = await call<sdk.BatchWriteItemOutput>("BatchWriteItem", { RequestItems });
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
      // With the token, an attempt that repeats one whose answer was lost changes nothing, and succeeds.
      return call("TransactWriteItems", { TransactItems, ClientRequestToken: randomUUID() });
    },
  };
}
