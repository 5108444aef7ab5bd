import { isLargerThan, type JsonObject, jsonBytes } from "../model/json";

/** Drops the largest attributes until the rest fit. */
export function attributesWithin(attributes: JsonObject, bytes: number): JsonObject {
  if (!isLargerThan(attributes, bytes)) return attributes;
  const sized = Object.entries(attributes)
    .filter((entry) => !isLargerThan(entry, bytes))
    .map((entry) => ({ entry, size: jsonBytes(entry) }));
  let total = 0;
  const kept = sized
    .sort((a, b) => a.size - b.size)
    .filter(({ size }) => {
      total += size;
      return total <= bytes;
    });
  return Object.fromEntries(kept.map(({ entry }) => entry));
}
