import * as z from "zod";

export const DeadCause = z.enum(["bounce", "complaint"]);
export type DeadCause = z.output<typeof DeadCause>;

/** What is kept of an email address that gets no more mail. The times are in epoch milliseconds. */
export interface DeadAddress {
  cause: DeadCause;
  since: number;
  until: number;
}
