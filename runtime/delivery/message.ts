import { own } from "../model/json";
import { LINK_PATH, type LinkAction, type Links } from "../model/link";
import type { TargetType } from "../model/target";
import { plainMessage } from "../rules/alerts";
import { alertWithLinks, messageWithLinks } from "../rules/link-places";
import { tokenFor } from "../rules/link-tokens";
import type { LinkKey } from "../store/link-key";
import { type Delivery, deliveryIdOf } from "./alert-context";
import type { Message } from "./channel";
import { LONGEST_TEXT_BYTES } from "./channels/sms";

/** What it takes to make links. */
export interface Linking {
  /** With no final slash. */
  url: string;
  key: LinkKey;
}

/** Leaves a push message room for its title and its escapes. */
const LONGEST_PUSH_BYTES = 3000;

/** The channels that cut a long text, which must not happen in a link. */
function roomFor(type: TargetType, isJson: boolean): number | undefined {
  if (type === "sms") return LONGEST_TEXT_BYTES;
  return type.startsWith("push_") && !isJson ? LONGEST_PUSH_BYTES : undefined;
}

function linksOf({ context: { alert }, target }: Delivery, url: string, key: Uint8Array): Links {
  const { alertId, subscriptionId } = alert;
  const linkTo = (action: LinkAction): string => url + LINK_PATH + tokenFor(action, key);
  return {
    acknowledge: linkTo({ kind: "acknowledge", alertId }),
    unsubscribe: linkTo({ kind: "unsubscribe", subscriptionId, deliveryId: deliveryIdOf(target) }),
  };
}

function messageWith({ context, target }: Delivery, links: Links | undefined): Message {
  const { alert, subscription, event, preferences } = context;
  const name = own(alert.messageFor, target.type) ?? "";
  const isJson = own(event?.compiled.templates ?? {}, name)?.format === "json";
  const text = messageWithLinks(alert, name, links, roomFor(target.type, isJson));
  return {
    alert: alertWithLinks(alert, links),
    // SNS refuses an empty message.
    text: text?.trim() ? text : plainMessage(alert),
    isJson,
    parameters: subscription?.ruleParameterValues ?? {},
    links,
    localization: preferences,
  };
}

/** Mail may carry a link in its headers, and a table in a column of the subscriber's own. */
function mayCarryLinks({ context, target }: Delivery): boolean {
  if (target.type !== "dynamodb") return target.type === "email" || context.alert.linkPlaces !== undefined;
  return target.columns.some(({ template }) => template.reads.some(([name]) => name === "__links"));
}

/** What the target gets. Only a message that may carry links depends on KMS. */
export async function messageOf(delivery: Delivery, linking: Linking | undefined): Promise<Message> {
  const links = linking && mayCarryLinks(delivery) ? linksOf(delivery, linking.url, await linking.key()) : undefined;
  return messageWith(delivery, links);
}

/** The text to charge for. Its links are as long as the real ones but unsigned, so that this cannot fail. */
export function textToMeasure(delivery: Delivery, linking: Linking | undefined): string {
  const links = linking && delivery.context.alert.linkPlaces && linksOf(delivery, linking.url, Buffer.alloc(1));
  return messageWith(delivery, links).text;
}
