import { invalid } from "../model/errors";
import { isObject } from "../model/json";
import { mappedReading } from "./mapped";
import type { SourceFormat } from "./source-format";

/** The payload is what `eventBridgeInput` makes of an event. */
export const eventBridgeRule: SourceFormat = (payload, { now, requestId }) => {
  if (!isObject(payload) || typeof payload.eventBridgeSource !== "string") return undefined;
  const id = Buffer.from(payload.eventBridgeSource, "hex").toString();
  const { detail } = payload;
  // An event's time is in whole seconds, so its arrival has to break ties.
  const envelope = {
    messageId: String(payload.id ?? requestId),
    statedTimes: [payload.time],
    sequence: String(now),
    receivedAt: now,
  };
  return {
    retries: "whole",
    records: [
      {
        alone: () => payload,
        open: () => {
          if (!isObject(detail)) throw invalid("detail", 'It is not a JSON object. Send one such as {"battery": 12}.');
          return { source: { id }, read: (source) => mappedReading(source, detail, envelope) };
        },
      },
    ],
  };
};
