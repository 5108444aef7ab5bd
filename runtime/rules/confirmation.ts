import type { Confirmable, ConfirmationRequest, Consent } from "../model/confirmation";

export const CODE_MINUTES = 15;
export const TRIES_PER_CODE = 5;
export const REQUESTS_PER_HOUR = 3;
export const HOUR_MS = 3_600_000;

export const codeExpiry = ({ sentAt }: Consent): number => sentAt + CODE_MINUTES * 60_000;

export const hasLiveCode = (consent: Consent, now: number): boolean =>
  now < codeExpiry(consent) && consent.wrongTries < TRIES_PER_CODE;

/** It holds nothing that a user wrote, and fits one SMS segment. */
export const codeText = (code: string): string =>
  `${code} is your code to get alerts here. It lasts ${CODE_MINUTES} minutes. If you did not ask for it, ignore this message.`;

/** One name for all the spellings that usually reach the same person. It is for limits, and never for consent. */
export function mailboxOf(target: Confirmable): string {
  if (target.type === "sms") return target.phoneNumber;
  const [name = "", domain = ""] = target.address.toLowerCase().split("@");
  const untagged = name.replace(/\+.*/, "");
  const isGmail = domain === "gmail.com" || domain === "googlemail.com";
  return isGmail ? `${untagged.replaceAll(".", "")}@gmail.com` : `${untagged}@${domain}`;
}

export const inLastHour = (requests: ConfirmationRequest[], now: number): ConfirmationRequest[] =>
  requests.filter(({ at }) => now < at + HOUR_MS);

/** When a mailbox that has had these requests in the last hour, oldest first, may have another. Undefined if now. */
export function mailboxPausedUntil(recent: ConfirmationRequest[]): number | undefined {
  const oldest = recent.at(-REQUESTS_PER_HOUR);
  return oldest && oldest.at + HOUR_MS;
}
