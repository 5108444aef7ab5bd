import { createHash } from "node:crypto";

/** 32 hex digits that stand for these parts, and for no other way of dividing the same text. */
export function digest(...parts: unknown[]): string {
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, 32);
}

/** 32 hex digits, with a UUID's hyphens. */
export const inUuidForm = (hex: string): string => hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
