import * as z from "zod";
import { digest } from "./digest";
import { exactObject } from "./parse";
import { type TargetDraft, targetKey, targetSchemas } from "./target";

/** A target whose owner can be asked whether they want its messages. */
export type Confirmable = TargetDraft<"email" | "sms">;

export const isConfirmable = (target: TargetDraft): target is Confirmable =>
  target.type === "email" || target.type === "sms";

const Code = z
  .string()
  .trim()
  .regex(/^\d{6}$/, 'It is not a code. Give the six digits as text, like "012345".');

export const Confirmation = z
  .discriminatedUnion("type", [
    exactObject({ type: z.literal("email"), address: targetSchemas.email.shape.address, code: Code }),
    exactObject({ type: z.literal("sms"), address: targetSchemas.sms.shape.phoneNumber, code: Code }),
  ])
  .meta({ id: "Confirmation" });
export type Confirmation = z.output<typeof Confirmation>;

/** Stands for one user and one address together. */
export const consentId = (userId: string, target: TargetDraft): string => digest(userId, targetKey(target));

/** The last code that was sent to an address for a user, and what came of it. */
export interface Consent {
  userId: string;
  id: string;
  /** It keeps the code from being read in passing. What protects a code is the limit on tries. */
  codeDigest: string;
  sentAt: number;
  wrongTries: number;
  confirmed?: true;
}

/** A code, or SNS's own mail, that asked an address's owner to confirm. */
export interface ConfirmationRequest {
  at: number;
  consentId: string;
}
