import { expect, onTestFinished, test } from "vitest";
import { jsonReply, serve } from "../../local/loopback";
import { startFront } from "./front";

test("a call that is sent again is carried out once, unless it failed", async () => {
  const statuses = [500, 200, 409];
  const aws = await serve(async () => jsonReply({}, statuses.shift()));
  onTestFinished(aws.stop);
  const front = await startFront(aws.url);
  onTestFinished(front.stop);
  const create = async (id: string) =>
    (await fetch(`${front.url}/rules/one`, { method: "POST", headers: { "amz-sdk-invocation-id": id } })).status;

  expect([await create("a"), await create("a"), await create("a"), await create("b")]).toEqual([500, 200, 200, 409]);
});
