import { randomUUID } from "node:crypto";
import { GetConfigurationSetEventDestinationsCommand, type SESv2Client } from "@aws-sdk/client-sesv2";
import { PublishCommand, type SNSClient } from "@aws-sdk/client-sns";
import * as z from "zod";
import type { AwsSuccess } from "./aws-reply";
import type { AwsRequest } from "./aws-request";

// What MiniStack lacks: SNS's list of numbers that have opted out, and the events of SES's configuration sets.

/** Numbers that end so have opted out. North America keeps 555-0100 to 555-0199 for fiction. */
const OPTED_OUT = /^\+1\d{3}5550197$/;

export function answerOptOutCheck({ action, input }: AwsRequest): AwsSuccess | undefined {
  if (action !== "sns:CheckIfPhoneNumberIsOptedOut") return undefined;
  const within = (tag: string, xml: unknown): string => `<${tag}>${xml}</${tag}>`;
  const answer = within("isOptedOut", OPTED_OUT.test(String(input.phoneNumber)));
  return { body: within("CheckIfPhoneNumberIsOptedOutResponse", within("CheckIfPhoneNumberIsOptedOutResult", answer)) };
}

const Mail = z.object({
  ConfigurationSetName: z.string(),
  FromEmailAddress: z.string(),
  Destination: z.object({ ToAddresses: z.array(z.string()) }),
  EmailTags: z.array(z.object({ Name: z.string(), Value: z.string() })).default([]),
});

const SIMULATED_MAILBOX = /^(\w+)(?:\+.*)?@simulator\.amazonses\.com$/;

/** What SES's mailbox simulator reports of mail to an address. */
function simulatedEvent(emailAddress: string): { eventType: string; bounce?: object; complaint?: object } | undefined {
  const about = { timestamp: new Date().toISOString(), feedbackId: randomUUID() };
  const recipients = [{ emailAddress }];
  const bounce = (bounceType: string, bounceSubType: string): { eventType: string; bounce: object } => ({
    eventType: "Bounce",
    bounce: { ...about, bounceType, bounceSubType, bouncedRecipients: recipients },
  });
  switch (SIMULATED_MAILBOX.exec(emailAddress.toLowerCase())?.[1]) {
    case "bounce":
      return bounce("Permanent", "General");
    case "suppressionlist":
      return bounce("Permanent", "Suppressed");
    case "ooto":
      return bounce("Transient", "General");
    case "complaint":
      return {
        eventType: "Complaint",
        complaint: { ...about, complaintFeedbackType: "abuse", complainedRecipients: recipients },
      };
    default:
      return undefined;
  }
}

/** Publishes a sent mail's events to the topics that its configuration set names for them. */
export async function publishMailEvents(
  ses: SESv2Client,
  sns: SNSClient,
  { action, input }: AwsRequest,
): Promise<void> {
  const sent = action === "ses:SendEmail" ? Mail.safeParse(input).data : undefined;
  if (!sent) return;
  const { ConfigurationSetName, FromEmailAddress: source, Destination, EmailTags } = sent;
  const tags = Object.fromEntries(EmailTags.map(({ Name, Value }) => [Name, [Value]]));
  const mail = { source, destination: Destination.ToAddresses, tags };
  for (const event of Destination.ToAddresses.flatMap((address) => simulatedEvent(address) ?? [])) {
    const { EventDestinations = [] } = await ses.send(
      new GetConfigurationSetEventDestinationsCommand({ ConfigurationSetName }),
    );
    for (const { Enabled, MatchingEventTypes = [], SnsDestination } of EventDestinations) {
      if (!Enabled || !SnsDestination || !MatchingEventTypes.some((type) => type === event.eventType.toUpperCase()))
        continue;
      const Message = JSON.stringify({ ...event, mail });
      await sns.send(new PublishCommand({ TopicArn: SnsDestination.TopicArn, Message }));
    }
  }
}
