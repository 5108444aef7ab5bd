import { type Endpoint, type EndpointResources, type EndpointSpec, endpointId } from "../model/endpoint";
import { errorName } from "../model/errors";
import { despiteConflicts, tryCommit } from "./commit";
import type { Connection, Item } from "./database";
import { decode, dueAttributes, FORMAT, newVersion, remove, type Stored, type Write } from "./items";
import { keys } from "./keys";
import { Listing } from "./listing";
import { getItem, getItems, type Range } from "./reads";

/** The request that changes an endpoint's uses gets this long to tell SNS before the sweeper does. */
const TIME_TO_TELL_SNS_MS = 10_000;

export function decodeEndpoint(item: Item): Stored<Endpoint> {
  const { value: spec, version } = decode<EndpointSpec>(item);
  const resources: EndpointResources = JSON.parse(String(item.resources ?? "{}"));
  return { value: { id: endpointId(spec), spec, uses: Number(item.uses), resources }, version };
}

export class Endpoints {
  constructor(private readonly connection: Connection) {}

  async get(id: string): Promise<Stored<Endpoint> | undefined> {
    const item = await getItem(this.connection, keys.endpoint(id));
    return item && decodeEndpoint(item);
  }

  async byId(ids: string[]): Promise<Map<string, Endpoint>> {
    const items = await getItems(this.connection, ids.map(keys.endpoint));
    const endpoints = items.flatMap((item) => (item ? decodeEndpoint(item).value : []));
    return new Map(endpoints.map((endpoint) => [endpoint.id, endpoint]));
  }

  all(): AsyncGenerator<Endpoint> {
    const range: Range = {
      index: "sk-gsi1Sort-index",
      partition: ["sk", keys.endpoint("").sk],
      sort: ["gsi1Sort", "0", "g"],
    };
    return new Listing(this.connection, [range], (item) => decodeEndpoint(item).value).all();
  }

  /** Leaves the endpoint due, so that SNS is brought in line even if the caller dies after its commit. */
  changeUses(spec: EndpointSpec, by: number): Write {
    const id = endpointId(spec);
    const { dueShard, dueAt } = dueAttributes(keys.endpoint(id), this.connection.clock.now() + TIME_TO_TELL_SNS_MS);
    const UpdateExpression =
      "SET #doc = if_not_exists(#doc, :doc), #format = :format, #version = :version, " +
      "gsi1Sort = :id, dueShard = :dueShard, dueAt = :dueAt ADD #uses :by";
    return {
      Update: {
        ...this.itemOf(id),
        UpdateExpression,
        ExpressionAttributeNames: { "#doc": "doc", "#format": "format", "#version": "version", "#uses": "uses" },
        ExpressionAttributeValues: {
          ...{ ":doc": JSON.stringify(spec), ":format": FORMAT, ":version": newVersion() },
          ...{ ":id": id, ":dueShard": dueShard, ":dueAt": dueAt, ":by": by },
        },
      },
    };
  }

  /** Records what SNS holds. False if nothing uses the endpoint any more. */
  settle(id: string, resources: EndpointResources): Promise<boolean> {
    return this.updateInUse(id, "SET #resources = :resources REMOVE dueShard, dueAt", {
      ":resources": JSON.stringify(resources),
    });
  }

  /** Leaves it to the sweeper, at that time. */
  postpone(id: string, until: number): Promise<boolean> {
    const { dueShard, dueAt } = dueAttributes(keys.endpoint(id), until);
    const change = "SET #resources = if_not_exists(#resources, :nothing), dueShard = :dueShard, dueAt = :dueAt";
    return this.updateInUse(id, change, { ":nothing": "{}", ":dueShard": dueShard, ":dueAt": dueAt });
  }

  /** Has the sweeper make again what SNS has lost. */
  askForRepair({ id, resources }: Endpoint): Promise<boolean> {
    return this.remakeAt(id, resources, this.connection.clock.now());
  }

  /** Records what SNS holds, and has the sweeper make the endpoint again at that time. */
  remakeAt(id: string, resources: EndpointResources, at: number): Promise<boolean> {
    const { dueShard, dueAt } = dueAttributes(keys.endpoint(id), at);
    return this.updateInUse(id, "SET #resources = :resources, dueShard = :dueShard, dueAt = :dueAt", {
      ":resources": JSON.stringify({ ...resources, madeAt: undefined }),
      ":dueShard": dueShard,
      ":dueAt": dueAt,
    });
  }

  remove({ value, version }: Stored<Endpoint>): Promise<boolean> {
    return tryCommit(this.connection, [remove(this.connection, keys.endpoint(value.id), version)]);
  }

  /**
   * Books the next moment at which to send to this endpoint, `gapMs` after the last one that anybody booked.
   * Undefined if that is more than `horizonMs` away, or the endpoint is gone.
   */
  async bookSlot(id: string, gapMs: number, horizonMs: number): Promise<number | undefined> {
    const now = this.connection.clock.now();
    const item =
      (await this.book(id, "SET nextSlot = :next", "attribute_not_exists(nextSlot) OR nextSlot <= :now", {
        ":now": now,
        ":next": now + gapMs,
      })) ??
      (await this.book(id, "SET nextSlot = nextSlot + :gap", "nextSlot <= :horizon", {
        ":gap": gapMs,
        ":horizon": now + horizonMs,
      }));
    return item && Number(item.nextSlot) - gapMs;
  }

  private async book(id: string, change: string, condition: string, values: Item): Promise<Item | undefined> {
    const { database, clock } = this.connection;
    try {
      const answer = await despiteConflicts(clock, () =>
        database.update({
          ...this.itemOf(id),
          UpdateExpression: change,
          ConditionExpression: `attribute_exists(pk) AND (${condition})`,
          ExpressionAttributeValues: values,
          ReturnValues: "UPDATED_NEW",
        }),
      );
      return answer.Attributes;
    } catch (error) {
      if (errorName(error) === "ConditionalCheckFailedException") return undefined;
      throw error;
    }
  }

  private updateInUse(id: string, change: string, values: Item): Promise<boolean> {
    const Update = {
      ...this.itemOf(id),
      UpdateExpression: change,
      ConditionExpression: "#uses > :none",
      ExpressionAttributeNames: { "#uses": "uses", "#resources": "resources" },
      ExpressionAttributeValues: { ":none": 0, ...values },
    };
    return tryCommit(this.connection, [{ Update }]);
  }

  private itemOf(id: string): { TableName: string; Key: Item } {
    return { TableName: this.connection.configTable, Key: keys.endpoint(id) };
  }
}
