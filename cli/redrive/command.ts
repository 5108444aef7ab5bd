import { inParallel } from "../../runtime/execution/batches";
import { errorMessage } from "../../runtime/model/errors";
import { isoTime } from "../../runtime/model/time";
import { oneLine, readArguments } from "../command";
import { findApiSettings, findDispatcher } from "../deployment";
import { parkedInBucket } from "./bucket";
import { deadLetterReader } from "./dead-letters";
import { failedEventReader } from "./failed-events";
import { connectFunctions } from "./functions";
import type { Parked } from "./parked";
import { MOST_MESSAGES, QueueReader } from "./queue-reader";

export const usage = `Usage: event-notifications redrive --api-function NAME [--send]

Lists bad records, exhausted stream batches, failed and undelivered events, IoT rule errors and dead letters.

  --api-function NAME  The admin API's function, by name or ARN: the stack output functions.api
  --send               Send each again, oldest first, and delete what was handled`;

const print = (...columns: string[]): void => console.log(oneLine(columns.join("  ").trimEnd()));

function list(parked: Parked[]): number {
  for (const { parkedAt, kind, id, reason } of parked) print(isoTime(parkedAt), kind.padEnd(12), id, reason);
  print(parked.length === 0 ? "Nothing is parked." : `${parked.length} parked. Add --send to redrive.`);
  return 0;
}

/** One at a time, so that a thing's readings are judged in order. */
async function send(parked: Parked[]): Promise<number> {
  let kept = 0;
  for (const { kind, id, redrive } of parked) {
    try {
      await redrive();
      print("sent", kind.padEnd(12), id);
    } catch (error) {
      kept++;
      print("kept", kind.padEnd(12), id, errorMessage(error));
    }
  }
  print(`${parked.length - kept} sent, ${kept} kept.`);
  return kept === 0 ? 0 : 1;
}

export async function run(args: string[]): Promise<number> {
  const { values } = readArguments({
    args,
    options: { "api-function": { type: "string" }, send: { type: "boolean" } },
  });
  const api = await findApiSettings(values["api-function"]);
  const dispatcher = await findDispatcher(api);
  const functions = connectFunctions(api, dispatcher);
  const queues = [
    new QueueReader(api.wiring.failedEventsQueueUrl, failedEventReader(functions)),
    new QueueReader(dispatcher.settings.deadLetterQueueUrl, deadLetterReader(dispatcher.settings.retryQueueUrl)),
  ];

  const parked = await parkedInBucket(api.wiring.parkedBucketArn.replace(/^.*:/, ""), functions);
  try {
    await inParallel(queues, queues.length, async (queue) => {
      const messages = await queue.take();
      parked.push(...messages);
      if (messages.length >= MOST_MESSAGES) console.error("A queue may hold more than one run takes. Run this again.");
    });
    parked.sort((a, b) => a.parkedAt - b.parkedAt);
    return values.send ? await send(parked) : list(parked);
  } finally {
    await inParallel(queues, queues.length, (queue) => queue.release());
  }
}
