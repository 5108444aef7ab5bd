import { paginateListObjectsV2, S3 } from "@aws-sdk/client-s3";
import * as z from "zod";
import { inParallel } from "../../runtime/execution/batches";
import { digest } from "../../runtime/model/digest";
import { errorMessage, errorName } from "../../runtime/model/errors";
import { Time } from "../../runtime/model/time";
import { clientOptions } from "../deployment";
import { asFirstSeen } from "./first-seen";
import type { Functions } from "./functions";
import { type Contents, type Parked, parseText, unreadable } from "./parked";

const RECORDS = "records/";
const BATCHES = "aws/lambda/";

const BadRecord = z.object({ format: z.literal(1), parkedAt: Time, reason: z.string(), payload: z.unknown() });
/** What Lambda writes when it gives up a stream's batch. The payload is JSON text. */
const ExhaustedBatch = z.object({ requestContext: z.object({ condition: z.string() }), payload: z.string() });

/** An object is read again when it is sent, since a batch can be 6 MB and there may be thousands. */
export async function parkedInBucket(Bucket: string, functions: Functions): Promise<Parked[]> {
  const s3 = new S3(clientOptions);

  async function read(Key: string): Promise<string | undefined> {
    try {
      return await (await s3.getObject({ Bucket, Key })).Body?.transformToString();
    } catch (error) {
      if (errorName(error) === "NoSuchKey") return undefined;
      throw error;
    }
  }

  async function redriveBatch(Key: string): Promise<void> {
    const text = await read(Key);
    if (text === undefined) return;
    await functions.send(JSON.parse(parseText(ExhaustedBatch, text).payload));
    await s3.deleteObject({ Bucket, Key });
  }

  /** The answer to a stream's record does not say that it was parked again. The bucket does, by a new `parkedAt`. */
  async function redriveRecord(Key: string): Promise<void> {
    const text = await read(Key);
    if (text === undefined) return;
    const record = parseText(BadRecord, text);
    // An array in place of one event would be taken for a batch of events.
    if (Array.isArray(record.payload)) throw new Error(record.reason);
    const payload = asFirstSeen(record.payload, { now: record.parkedAt, requestId: digest(Key, text) });
    const nextKey = `${RECORDS}${digest(payload)}.json`;
    const before = await read(nextKey);
    await functions.send(payload);
    const after = await read(nextKey);
    const isStillBad = after !== undefined && after !== before;
    if (!isStillBad || nextKey !== Key) await s3.deleteObject({ Bucket, Key });
    if (isStillBad) {
      const { reason } = parseText(BadRecord, after);
      throw new Error(nextKey === Key ? reason : `${reason} It is now at ${nextKey}.`);
    }
  }

  function contentsOf(key: string, text: string): Contents {
    try {
      if (key.startsWith(RECORDS)) {
        return { kind: "bad-record", reason: parseText(BadRecord, text).reason, redrive: () => redriveRecord(key) };
      }
      const reason = parseText(ExhaustedBatch, text).requestContext.condition;
      return { kind: "stream-batch", reason, redrive: () => redriveBatch(key) };
    } catch (error) {
      return unreadable(errorMessage(error));
    }
  }

  const found: Parked[] = [];
  for (const Prefix of [RECORDS, BATCHES]) {
    for await (const page of paginateListObjectsV2({ client: s3 }, { Bucket, Prefix })) {
      await inParallel(page.Contents ?? [], 10, async ({ Key: id = "", LastModified }) => {
        const text = await read(id);
        if (text !== undefined) found.push({ id, parkedAt: LastModified?.getTime() ?? 0, ...contentsOf(id, text) });
      });
    }
  }
  return found;
}
