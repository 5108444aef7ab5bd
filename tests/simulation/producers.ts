import { marshall } from "@aws-sdk/util-dynamodb";
import { DefinitionCache } from "../../runtime/processing/definition-cache";
import { processPayload } from "../../runtime/processing/process";
import { commonEvent, streamRecord } from "../support/factories";
import { type Device, type Reading, START } from "./scenario";
import type { World } from "./world";

type Report = { device: Device; reading: Reading };

const attributesOf = ({ id, level, charge }: Reading) => ({ reading: id, level, charge });

function asRecord({ device, reading }: Report) {
  const { takenAt, clockOffset } = reading;
  const second = Math.floor((START + takenAt) / 1000);
  const at = clockOffset === undefined ? undefined : second + clockOffset / 1000;
  return streamRecord(marshall({ ...attributesOf(reading), at }, { removeUndefinedValues: true }), {
    // Unique across devices, and rising for each.
    sequence: `${takenAt}${device.name.slice(1)}`,
    Keys: { serial: { S: device.name } },
    ApproximateCreationDateTime: second,
  });
}

const asEvent = ({ device, reading }: Report) =>
  commonEvent(JSON.parse(JSON.stringify(attributesOf(reading))), {
    eventSourceId: "direct",
    principalValue: device.name,
    id: device.reusesIds ? reading.number % 2 : reading.id,
    time: new Date(START + reading.takenAt).toISOString(),
  });

/** Invokes the processor once, and gives what it has to be given again. */
async function offer(world: World, reports: Report[]): Promise<Report[]> {
  const Records = reports[0].device.via === "stream" ? reports.map(asRecord) : undefined;
  const requests = [...new Set(reports.map(({ device }) => device))].map((device) => ({
    device: device.name,
    readings: reports.filter((report) => report.device === device).map(({ reading }) => reading),
  }));
  for (const request of requests) world.note({ is: "began", request });
  const result = await world.invoke(({ context }) => {
    const park = async (_payload, reason) => world.note({ is: "broken", reason });
    const cache = new DefinitionCache(context.store, context.clock);
    return processPayload({ ...context, cache, park }, Records ? { Records } : reports.map(asEvent));
  });
  const failed = result?.answer.batchItemFailures?.[0]?.itemIdentifier;
  const left = failed ? reports.slice(Records.findIndex(({ dynamodb }) => dynamodb.SequenceNumber === failed)) : [];
  const again = result ? left : reports;
  for (const request of requests) {
    const left = again.filter(({ device }) => device.name === request.device).map(({ reading }) => reading);
    world.note({ is: "ended", request, acknowledged: left.length === 0, left });
  }
  return again;
}

async function offerUntilTaken(world: World, reports: Report[]) {
  for (let left = await offer(world, reports); left.length > 0; left = await offer(world, left)) {
    await world.clock.sleep(world.random.between(0, 200));
  }
}

function offerWithCopies(world: World, reports: Report[], copiesAfter: number[]) {
  for (const ms of copiesAfter) {
    world.count("duplicate");
    world.clock.sleep(ms).then(() => offer(world, reports));
  }
  return offerUntilTaken(world, reports);
}

/** Direct invocations each go their own way. The stream has one shard, which waits for each batch to be taken. */
export async function produce(world: World, devices: Device[]) {
  const { clock } = world;
  for (const { reusesIds, batches } of devices) {
    if (reusesIds) world.count("reusedIds");
    const offsets = new Set(batches.flatMap(({ readings }) => readings.map(({ clockOffset }) => clockOffset)));
    if (offsets.size > 1) world.count("jumpingClock");
  }
  const batches = devices
    .flatMap((device) =>
      device.batches.map((batch) => ({
        ...batch,
        via: device.via,
        reports: batch.readings.map((reading) => ({ device, reading })),
      })),
    )
    .sort((a, b) => a.sentAt - b.sentAt);
  for (const { sentAt, reports, copiesAfter } of batches.filter(({ via }) => via === "direct")) {
    clock.sleep(sentAt).then(() => offerWithCopies(world, reports, copiesAfter));
  }
  const shard = batches.filter(({ via }) => via === "stream");
  while (shard.length > 0) {
    const taken = shard.splice(0, world.random.between(1, 2));
    await clock.sleep(START + taken.at(-1).sentAt - clock.now());
    const reports = taken.flatMap((batch) => batch.reports).sort((a, b) => a.reading.takenAt - b.reading.takenAt);
    await offerWithCopies(world, reports, taken[0].copiesAfter);
  }
}
