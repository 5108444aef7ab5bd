import type { KinesisStreamEvent, KinesisStreamRecord } from "aws-lambda";
import { valueAt } from "../model/json";
import type { Reading } from "../model/reading";
import type { Source } from "../model/source";
import { toEpochMs } from "../model/time";
import { mappedReading } from "./mapped";
import { payloadObject } from "./payload";
import type { DropReason, SourceFormat } from "./source-format";

const isKinesisEvent = (payload: unknown): payload is KinesisStreamEvent =>
  valueAt(payload, ["Records", "0", "eventSource"]) === "aws:kinesis";

function read({ kinesis, eventID: messageId }: KinesisStreamRecord, source: Source, now: number): Reading | DropReason {
  const time = toEpochMs(kinesis.approximateArrivalTimestamp) ?? now;
  // A new mapping starts with all that the stream has kept.
  if (time < source.createdAt) return "beforeSource";
  const payload = payloadObject(Buffer.from(kinesis.data, "base64").toString(), "data");
  return mappedReading(source, payload, { messageId, sequence: kinesis.sequenceNumber, receivedAt: time });
}

export const kinesisStream: SourceFormat = (payload, { now }) => {
  if (!isKinesisEvent(payload)) return undefined;
  return {
    retries: "fromFirstFailure",
    records: payload.Records.map((record) => ({
      itemId: record?.kinesis?.sequenceNumber,
      alone: () => ({ Records: [record] }),
      open: () => ({ source: { origin: record.eventSourceARN }, read: (source) => read(record, source, now) }),
    })),
  };
};
