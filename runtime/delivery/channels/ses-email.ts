import { type MessageHeader, type SESv2Client, SendEmailCommand } from "@aws-sdk/client-sesv2";
import { own } from "../../model/json";
import { htmlTwinOf } from "../../model/template";
import { ALERT_TAG } from "../../rules/ses-reports";
import { escapeHtml } from "../../templates/output";
import { type Channel, outcomeOf } from "../channel";
import { subjectOf } from "./subject";

const content = (Data: string): { Data: string; Charset: string } => ({ Data, Charset: "UTF-8" });

/** RFC 8058. The mail provider shows a button of its own, and posts to the link. */
const oneClickHeaders = (link: string): MessageHeader[] => [
  { Name: "List-Unsubscribe", Value: `<${link}>` },
  { Name: "List-Unsubscribe-Post", Value: "List-Unsubscribe=One-Click" },
];

/** A paused account or an unverified sender is left to fail, so that its mail reaches the dead letters. */
export function sesEmailChannel(ses: SESv2Client, sender: string, configurationSet?: string): Channel<"email"> {
  return ({ address }, { alert, text, links }) => {
    const written = own(alert.messages, htmlTwinOf(alert.messageFor.email ?? ""));
    const html = written || `<p style="white-space: pre-wrap">${escapeHtml(text)}</p>`;
    const mail = new SendEmailCommand({
      FromEmailAddress: sender,
      ConfigurationSetName: configurationSet,
      EmailTags: [{ Name: ALERT_TAG, Value: alert.alertId }],
      Destination: { ToAddresses: [address] },
      Content: {
        Simple: {
          Subject: content(subjectOf(alert)),
          Body: { Text: content(text), Html: content(html) },
          Headers: links && oneClickHeaders(links.unsubscribe),
        },
      },
    });
    return outcomeOf(ses.send(mail), { BadRequestException: "SES does not accept this address." });
  };
}
