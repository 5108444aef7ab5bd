import { expect, test } from "vitest";
import { declareSource } from "../../runtime/management/declarations";
import { kinesisRecord } from "../support/envelopes";
import { eventDraft, httpSource, NOON } from "../support/factories";
import { at, InMemory, under } from "../support/in-memory";

const STREAM = "arn:aws:kinesis:eu-west-1:000000000000:stream/feeders";
const [LOW, GOOD] = [1, 9];

function record(v, sequence, second, { shard = 0, key = "f-1", own = undefined } = {}) {
  const sequenceNumber = `49${String(sequence).padStart(54, "0")}`;
  const payload = { serial: "f-1", v, at: own && NOON + own * 1000 };
  const { kinesis, ...rest } = kinesisRecord(STREAM, payload, sequenceNumber, NOON + second * 1000);
  const eventID = `shardId-${String(shard).padStart(12, "0")}:${sequenceNumber}`;
  return { ...rest, eventID, kinesis: { ...kinesis, partitionKey: key } };
}

async function kindsAfter(batches, rule = {}) {
  const service = new InMemory();
  const source = { ...httpSource({ timeAttribute: "at" }), sourceType: "Kinesis", mapping: {} };
  const targets = { sms: "text" };
  const draft = { conditions: under(5), templates: { text: "x" }, supportedTargets: targets, resolvedTargets: targets };
  const declaration = {
    id: "feeders",
    owner: {},
    source,
    origin: STREAM,
    events: { low: eventDraft({ ...draft, ...rule }) },
  };
  await declareSource(service.invocation(), declaration, true);
  await service.subscribe((await service.store.definitions.event("low")).value);
  service.now = at("2h");
  for (const Records of batches) expect(await service.process({ Records })).toEqual({ batchItemFailures: [] });
  return service.alerts.map(({ kind }) => kind).join(" ");
}

test("the sequence numbers decide, however the stamps lie, the batches are cut or records come again", async () => {
  const values = [GOOD, LOW, GOOD, LOW];
  for (let stamps = 0; stamps < 3 ** 4; stamps++) {
    const all = values.map((v, n) => record(v, n, 10 + (Math.floor(stamps / 3 ** n) % 3)));
    const singly = all.map((one) => [one]);
    for (const batches of [[all], singly, [all.slice(0, 2), all.slice(2)]]) {
      const again = [...batches, all.slice(1), ...singly];
      expect([stamps, await kindsAfter(again)]).toEqual([stamps, "fired resolved fired"]);
    }
  }
});

test.each([
  ["a key's new shard follows its old one", [record(LOW, 7, 10), record(GOOD, 1, 9, { shard: 2 })], "fired resolved"],
  ["a record of the old shard is late", [record(LOW, 1, 9, { shard: 2 }), record(GOOD, 7, 10)], "fired"],
  ["between other shards the stamps decide", [record(LOW, 1, 10), record(GOOD, 7, 9, { shard: 1, key: "b" })], "fired"],
  ["a stream that is made anew is heard", [record(LOW, 7, 10, { shard: 5 }), record(GOOD, 1, 3600)], "fired resolved"],
  ["a reading's own time comes first", [record(LOW, 1, 10, { own: 5 }), record(GOOD, 2, 9, { own: 4 })], "fired"],
])("%s", async (_, records, kinds) => {
  expect(await kindsAfter(records.map((one) => [one]))).toBe(kinds);
});

test("a good reading with an earlier stamp ends a hold", async () => {
  const records = [record(LOW, 1, 10), record(LOW, 2, 20), record(GOOD, 3, 9), record(LOW, 4, 85)];
  const batches = records.map((one) => [one]);
  expect(await kindsAfter(batches, { for: "1m" })).toBe("");
  expect(await kindsAfter(batches.toSpliced(2, 1), { for: "1m" })).toBe("fired");
});
