import { PublishCommand, type SNSClient } from "@aws-sdk/client-sns";
import type { ClientFor } from "../../execution/regions";
import { endpointId } from "../../model/endpoint";
import { errorMessage, errorName } from "../../model/errors";
import type { PushType } from "../../model/target";
import type { Store } from "../../store/store";
import { type Channel, type Message, refusalOf } from "../channel";
import { authoredJson } from "./payload";
import { subjectOf } from "./subject";

/** The platforms take 4 KB, escapes and all, and SNS adds a little. */
const LONGEST_PAYLOAD_BYTES = 3800;

interface Notice {
  title: string;
  body: string;
  alertId: string;
}

const wrappers: Record<PushType, (notice: Notice) => object> = {
  push_gcm: ({ alertId, ...notification }) => ({ fcmV1Message: { message: { notification, data: { alertId } } } }),
  push_apns: ({ alertId, ...alert }) => ({ aps: { alert }, alertId }),
  push_adm: ({ alertId, title, body }) => ({ data: { title, message: body, alertId } }),
};

/** SNS accepts a payload that its platform then drops as too long, so the text is cut until the whole fits. */
function wrapped(type: PushType, message: Message, bytes = LONGEST_PAYLOAD_BYTES): string {
  const { alert } = message;
  const notice = { title: subjectOf(alert), body: message.textWithin(bytes), alertId: alert.alertId };
  const payload = JSON.stringify(wrappers[type](notice));
  return Buffer.byteLength(payload) <= LONGEST_PAYLOAD_BYTES
    ? payload
    : wrapped(type, message, Math.floor(bytes * 0.9));
}

const LASTING = {
  EndpointDisabledException: "The push endpoint is disabled: its token is no longer valid. Add the target again.",
  InvalidParameterException: "SNS does not accept this endpoint or message.",
};

/** SNS calls a deleted endpoint an invalid parameter, as it does a bad message. Only the words tell them apart. */
const isDeleted = (error: unknown): boolean =>
  errorName(error) === "NotFoundException" || /No endpoint found/i.test(errorMessage(error));

export function pushChannel(snsFor: ClientFor<SNSClient>, store: Store): Channel<PushType> {
  return async ({ type, platformApplicationArn, token }, message) => {
    const endpoint = (await store.endpoints.get(endpointId({ kind: "push", platformApplicationArn, token })))?.value;
    const { arn, problem } = endpoint?.resources ?? {};
    if (problem) return { is: "refused", reason: problem };
    if (!endpoint || !arn) return { is: "failing", reason: "The push endpoint is not ready yet." };

    const payload = authoredJson(message) ?? wrapped(type, message);
    const platform = platformApplicationArn.split("/")[1] ?? "";
    // SNS ignores a platform's entry unless it is a string.
    const Message = JSON.stringify({ default: subjectOf(message.alert), [platform]: payload });
    try {
      await snsFor(arn).send(new PublishCommand({ TargetArn: arn, MessageStructure: "json", Message }));
      return { is: "sent" };
    } catch (error) {
      if (!isDeleted(error)) return refusalOf(error, LASTING);
      await store.endpoints.askForRepair(endpoint);
      return { is: "failing", reason: "The push endpoint was deleted, and is being made again." };
    }
  };
}
