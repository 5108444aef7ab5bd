// A token is a form, the ids that the form takes, and a signature of both. Tokens that were sent depend on this layout.
import { createHmac, timingSafeEqual } from "node:crypto";
import { inUuidForm } from "../model/digest";
import type { LinkAction } from "../model/link";

const FORMS = { acknowledge: 1, unsubscribeByUuid: 2, unsubscribeByText: 3 };
const DELIVERY_ID_BYTES = 8;
/** Each guess costs a request, so 96 bits are out of reach. */
const SIGNATURE_BYTES = 12;
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

/** No signs, since a phone takes one at the end of a link for punctuation. */
const DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
const BASE = BigInt(DIGITS.length);
/** Long enough for the longest id. With no leading zero, each token has one spelling. */
const TOKEN = /^[1-9A-Za-z][\dA-Za-z]{30,1500}$/;

function spelled(bytes: Buffer): string {
  let text = "";
  for (let rest = BigInt(`0x${bytes.toString("hex")}`); rest > 0n; rest /= BASE) {
    text = DIGITS.charAt(Number(rest % BASE)) + text;
  }
  return text;
}

function bytesOf(token: string): Buffer {
  const hex = [...token].reduce((sum, digit) => sum * BASE + BigInt(DIGITS.indexOf(digit)), 0n).toString(16);
  return Buffer.from(hex.length % 2 === 0 ? hex : `0${hex}`, "hex");
}

const signatureOf = (body: Buffer, key: Uint8Array): Buffer =>
  createHmac("sha256", key).update(body).digest().subarray(0, SIGNATURE_BYTES);

function packed(action: LinkAction): Buffer {
  if (action.kind === "acknowledge") return Buffer.from([FORMS.acknowledge, ...Buffer.from(action.alertId, "hex")]);
  const { subscriptionId: id, deliveryId } = action;
  // Only an imported subscription can have an id of another kind.
  const [form, idBytes] = UUID.test(id)
    ? [FORMS.unsubscribeByUuid, Buffer.from(id.replaceAll("-", ""), "hex")]
    : [FORMS.unsubscribeByText, Buffer.from(id)];
  return Buffer.from([form, ...Buffer.from(deliveryId, "hex"), ...idBytes]);
}

function unpacked(body: Buffer): LinkAction {
  if (body[0] === FORMS.acknowledge) return { kind: "acknowledge", alertId: body.toString("hex", 1) };
  const id = body.subarray(1 + DELIVERY_ID_BYTES);
  const subscriptionId = body[0] === FORMS.unsubscribeByUuid ? inUuidForm(id.toString("hex")) : id.toString();
  return { kind: "unsubscribe", subscriptionId, deliveryId: body.toString("hex", 1, 1 + DELIVERY_ID_BYTES) };
}

export function tokenFor(action: LinkAction, key: Uint8Array): string {
  const body = packed(action);
  return spelled(Buffer.concat([body, signatureOf(body, key)]));
}

/** Undefined unless the token was made with this key, and is unchanged. */
export function actionOf(token: string, key: Uint8Array): LinkAction | undefined {
  if (!TOKEN.test(token)) return undefined;
  const bytes = bytesOf(token);
  const body = bytes.subarray(0, -SIGNATURE_BYTES);
  return timingSafeEqual(bytes.subarray(-SIGNATURE_BYTES), signatureOf(body, key)) ? unpacked(body) : undefined;
}
