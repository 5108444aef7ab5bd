import { fieldOf, isObject, type JsonObject } from "../model/json";
import type { Reading } from "../model/reading";
import { IOT_CALL, type Source } from "../model/source";
import { toEpochMs } from "../model/time";
import { mapFacts, payloadObject } from "./payload";
import { timeFieldOf, toReading } from "./reading";
import type { Arrival, DropReason, SourceFormat } from "./source-format";

/** `message` is what the SQL of `iotRuleSql` selects. */
function read(message: JsonObject, source: Source, arrival: Arrival): Reading | DropReason {
  if (source.sourceType !== "IoTCore") return "unknownSource";
  const payload = payloadObject(Buffer.from(String(message.payload), "base64").toString(), "payload");
  const topic = String(message.topic);
  const receivedAt = toEpochMs(message.receivedAt) ?? arrival.now;

  const valueOfField = (field: string): unknown => {
    const call = IOT_CALL.exec(field);
    if (!call) return fieldOf(payload, field);
    if (/^timestamp/i.test(field)) return receivedAt;
    // A message published over HTTP has no client.
    if (/^clientid/i.test(field)) return /^n\/a$/i.test(String(message.clientId)) ? undefined : message.clientId;
    return call[1] ? topic.split("/")[Number(call[1]) - 1] : topic;
  };
  return toReading(source, {
    principalValue: valueOfField(source.iotCore.principalValue ?? source.principal),
    attributes: mapFacts(payload, source.iotCore.attributes, valueOfField),
    messageId: String(message.messageId ?? arrival.requestId),
    statedTimes: [timeFieldOf(source, payload)],
    receivedAt,
  });
}

export const iotRule: SourceFormat = (payload, arrival) => {
  if (!isObject(payload) || typeof payload.iotSource !== "string") return undefined;
  const id = Buffer.from(payload.iotSource, "hex").toString();
  return {
    retries: "whole",
    records: [
      { alone: () => payload, open: () => ({ source: { id }, read: (source) => read(payload, source, arrival) }) },
    ],
  };
};
