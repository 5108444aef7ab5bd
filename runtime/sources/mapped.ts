import { fieldOf, isObject, type JsonObject } from "../model/json";
import { limits } from "../model/limits";
import type { Reading } from "../model/reading";
import type { Source } from "../model/source";
import { mapFacts, payloadObject } from "./payload";
import { type Report, timeFieldOf, toReading } from "./reading";
import type { DropReason } from "./source-format";

/** What the service that carried a payload says about it. */
export type Envelope = Omit<Report, "principalValue" | "attributes">;

const MOST_ENVELOPES = 3;

/** A producer can write an envelope itself, and the id is stored with each subscription's state. */
const idOr = (id: unknown, outer: string): string =>
  typeof id === "string" && id !== "" && id.length <= limits.idLength ? id : outer;

/** Opens what SNS and EventBridge put around a payload on its way. The innermost envelope's id outlives all repeats. */
function opened(payload: JsonObject, envelope: Envelope, left = MOST_ENVELOPES): [JsonObject, Envelope] {
  if (left === 0) return [payload, envelope];
  if (payload.Type === "Notification" && typeof payload.TopicArn === "string" && typeof payload.Message === "string") {
    const messageId = idOr(payload.MessageId, envelope.messageId);
    // A copy that SNS hands over late must not pass for a new reading.
    const statedTimes = [payload.Timestamp, ...(envelope.statedTimes ?? [])];
    return opened(payloadObject(payload.Message, "Message"), { ...envelope, messageId, statedTimes }, left - 1);
  }
  if (typeof payload["detail-type"] === "string" && isObject(payload.detail)) {
    // Its time is in whole seconds, which is too coarse to order by.
    return opened(payload.detail, { ...envelope, messageId: idOr(payload.id, envelope.messageId) }, left - 1);
  }
  return [payload, envelope];
}

/** Reads a producer's own JSON through the paths that its source gives. */
export function mappedReading(source: Source, carried: JsonObject, outer: Envelope): Reading | DropReason {
  if (!("mapping" in source)) return "unknownSource";
  const [payload, envelope] = opened(carried, outer);
  const { principalValue = source.principal, attributes } = source.mapping;
  return toReading(source, {
    ...envelope,
    principalValue: fieldOf(payload, principalValue),
    attributes: mapFacts(payload, attributes, (field) => fieldOf(payload, field)),
    statedTimes: [timeFieldOf(source, payload), ...(envelope.statedTimes ?? [])],
  });
}
