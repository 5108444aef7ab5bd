import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import { text } from "node:stream/consumers";
import { setImmediate, setTimeout } from "node:timers/promises";
import { answerAsDynamoDb } from "./dynamodb";
import { Queue } from "./queue";
import { Tables } from "./tables";

export interface Traffic {
  /** To DynamoDB, of every kind. */
  requests: number;
  /** Requests that overlap count as one. */
  roundTrips: number;
  /** To IoT Core. */
  publishes: Array<{ topic: string; text: string; at: number }>;
  onRequest?(operation: string, body: string): void;
}

export interface StandIn {
  url: string;
  tables: Tables;
  retries: Queue;
  /** The ids of the items that the table of alerts has gained, as its stream would give them. */
  inserted: string[];
  /** Counts from zero again, and adds this long to each call from now on. */
  meter(delayMs: number): Traffic;
  stop(): void;
}

const TOPICS = "/topics/";

/** A timer alone may fire up to a millisecond early. */
async function waitAtLeast(ms: number): Promise<void> {
  const end = performance.now() + ms;
  await setTimeout(ms);
  while (performance.now() < end) await setImmediate();
}

/** DynamoDB, SQS and IoT Core's publish on a loopback port. An error here ends the benchmark. */
export async function startStandIn(): Promise<StandIn> {
  const inserted: string[] = [];
  const tables = new Tables(({ pk }) => inserted.push(String(pk)));
  const retries = new Queue();
  let traffic: Traffic = { requests: 0, roundTrips: 0, publishes: [] };
  let delayMs = 0;
  let inFlight = 0;

  function answer({ url = "", headers }: IncomingMessage, text: string): { status: number; body: object } {
    const [service, operation = ""] = String(headers["x-amz-target"]).split(".");
    if (service === "AmazonSQS") return { status: 200, body: retries.answer(operation, JSON.parse(text)) };
    if (url.startsWith(TOPICS)) {
      traffic.publishes.push({
        topic: decodeURIComponent(url.slice(TOPICS.length).split("?")[0] ?? ""),
        text,
        at: Date.now(),
      });
      return { status: 200, body: {} };
    }
    traffic.requests++;
    traffic.onRequest?.(operation, text);
    return answerAsDynamoDb(tables, operation, text);
  }

  const server = createServer(async (request, response) => {
    if (inFlight++ === 0) traffic.roundTrips++;
    const delay = waitAtLeast(delayMs);
    const { status, body } = answer(request, await text(request));
    // The stand-in's own work belongs inside the delay, or it would count as the function's.
    const json = Buffer.from(JSON.stringify(body));
    await delay;
    inFlight--;
    response
      .writeHead(status, { "content-type": "application/x-amz-json-1.0", "content-length": json.length })
      .end(json);
  });
  // The baseline's connection lies idle while the processor has its turn.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, "127.0.0.1"), "listening");
  const address = server.address();
  if (typeof address !== "object" || !address) throw new Error("The stand-in has no port.");

  return {
    url: `http://127.0.0.1:${address.port}`,
    tables,
    retries,
    inserted,
    meter(ms) {
      delayMs = ms;
      traffic = { requests: 0, roundTrips: 0, publishes: [] };
      return traffic;
    },
    stop: () => server.close().closeAllConnections(),
  };
}
