import { chunks, groupBy } from "../../runtime/execution/batches";
import type { Administration } from "../../runtime/management/management";
import { importEvent, importSource } from "./definitions";
import type { CdfConfig } from "./layout";
import { type Finding, type Tell, teller, unlessRefused } from "./report";
import type { Run } from "./run";
import { importTwins } from "./subscriptions";
import { overPendingQuota } from "./targets";

const AT_ONCE = 10;

async function findingsOf(kind: Finding["kind"], id: string, work: (tell: Tell) => Promise<void>): Promise<Finding[]> {
  const findings: Finding[] = [];
  const tell = teller(findings, kind, id);
  await unlessRefused(tell, () => work(tell));
  return findings;
}

/** Adds what is missing, and changes or deletes nothing, so it can be repeated. The order of findings is fixed. */
export async function* importConfig(
  admin: Administration,
  config: CdfConfig,
  dryRun: boolean,
): AsyncGenerator<Finding> {
  const run: Run = { admin, dryRun, sources: new Map(), events: new Map(), unconfirmed: new Set() };
  for (const source of config.sources) {
    yield* await findingsOf("source", source.id, (tell) => importSource(run, source, tell));
  }
  for (const event of config.events)
    yield* await findingsOf("event", event.id, (tell) => importEvent(run, event, tell));

  const taken = config.events.filter(({ id, sourceId }) => run.events.get(id)?.eventSourceId === sourceId);
  const cdfEvents = new Map(taken.map(({ id, item }) => [id, item]));
  const groups = groupBy(config.subscriptions, ({ userId, eventId, item }) =>
    JSON.stringify([userId, eventId, String(item.principalValue)]),
  );
  for (const batch of chunks([...groups.values()], AT_ONCE)) {
    const done = await Promise.all(batch.map((twins) => importTwins(run, twins, cdfEvents.get(twins[0].eventId))));
    yield* done.flat();
  }
  yield* config.leftOver;
  yield* overPendingQuota(run);
}
