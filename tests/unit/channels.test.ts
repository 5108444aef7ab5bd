import { Readable } from "node:stream";
import { LambdaClient } from "@aws-sdk/client-lambda";
import { SNSClient } from "@aws-sdk/client-sns";
import { SQSClient } from "@aws-sdk/client-sqs";
import { describe, expect, test } from "vitest";
import { lambdaChannel } from "../../runtime/delivery/channels/lambda";
import { pushChannel } from "../../runtime/delivery/channels/push";
import { smsText } from "../../runtime/delivery/channels/sms";
import { snsTopicChannel } from "../../runtime/delivery/channels/sns-topic";
import { sqsQueueChannel } from "../../runtime/delivery/channels/sqs-queue";
import { messageToMeasure } from "../../runtime/delivery/message";
import { clientPerRegion } from "../../runtime/execution/regions";
import { snsEndpoints } from "../../runtime/management/sns-endpoints";
import { smsSegments } from "../../runtime/rules/sms-segments";
import { SMS } from "../support/dispatcher";
import { send, under, watching } from "../support/in-memory";

async function messageWith(text: string, linkPlaces?) {
  const service = await watching({ conditions: under(50) });
  await send({ v: 10 })(service);
  const alert = { ...service.alerts[0], messages: { text }, linkPlaces };
  return messageToMeasure({ context: { alert }, target: SMS }, { url: "https://links.example.org" });
}

describe("a text", () => {
  test.each([
    ["a", 1530],
    ["é", 1530],
    ["€", 765],
    ["ж", 630],
    ["湿", 630],
    ["🐟", 315],
  ])("of %s holds %i of them, and is cut there", async (character, most) => {
    for (const count of [most, most + 1, 5000]) {
      expect(smsText(await messageWith(character.repeat(count)))).toBe(character.repeat(most));
    }
  });

  test("with one character outside GSM holds 630", async () => {
    expect(smsText(await messageWith(`°${"a".repeat(1000)}`))).toHaveLength(630);
  });

  test.each([
    ["a", 1530],
    ["ж", 630],
  ])("of %s keeps its links whole within %i", async (character, most) => {
    const words = character.repeat(2000);
    const places = [
      [2000, "acknowledge"],
      [2019, "unsubscribe"],
    ];
    const message = await messageWith(`${words}[acknowledge link] [unsubscribe link]`, { text: places });
    const text = smsText(message);
    expect(text.endsWith(`${message.links.acknowledge} ${message.links.unsubscribe}`)).toBe(true);
    expect([text.length, smsSegments(text)]).toEqual([most, 10]);
  });
});

// SNS answers "InvalidParameter: TopicArn" to a request that is signed for another Region than the topic's.
test("what is in another Region is called in that Region", async () => {
  const signedFor = [];
  const requestHandler = {
    async handle({ headers }) {
      signedFor.push(headers.authorization.split("/").slice(2, 4).join(" "));
      return { response: { statusCode: 200, headers: {}, body: Readable.from([]) } };
    },
  };
  const credentials = { accessKeyId: "test", secretAccessKey: "test" };
  const options = { requestHandler, credentials, endpoint: "http://127.0.0.1", md5: false };
  const [snsFor, sqsFor, lambdaFor] = [SNSClient, SQSClient, LambdaClient].map((Client) =>
    clientPerRegion((region = "eu-west-1") => new Client({ ...options, region })),
  );
  const arn = (service, resource) => `arn:aws:${service}:us-west-2:111122223333:${resource}`;
  const [target, message] = [{ name: "far" }, await messageWith("Low")];
  const phone = { kind: "push", type: "push_gcm", platformApplicationArn: arn("sns", "app/GCM/shop"), token: "t" };
  const resources = { arn: arn("sns", "endpoint/GCM/shop/1"), isOurs: true };
  const endpoints = snsEndpoints(snsFor, {});

  await snsTopicChannel(snsFor, { far: { arn: arn("sns", "topic") } })(target, message);
  await sqsQueueChannel(sqsFor, { far: { arn: arn("sqs", "queue"), url: "http://127.0.0.1/queue" } })(target, message);
  await lambdaChannel(lambdaFor, { far: { arn: arn("lambda", "function:audit") } })(target, message);
  await lambdaChannel(lambdaFor, { far: { arn: "audit" } })(target, message);
  expect(signedFor.splice(0)).toEqual(["us-west-2 sns", "us-west-2 sqs", "us-west-2 lambda", "eu-west-1 lambda"]);

  await endpoints.make({ spec: phone });
  await pushChannel(snsFor, { endpoints: { get: async () => ({ value: { resources } }) } })(phone, message);
  await endpoints.remove({ spec: phone, resources });
  expect(signedFor).toEqual(Array(5).fill("us-west-2 sns"));
});
