import { resume } from "../../runtime/management/unfinished-work";
import { DefinitionCache } from "../../runtime/processing/definition-cache";
import { sweep } from "../../runtime/processing/sweep";
import { NOON } from "../support/factories";
import type { Scenario } from "./scenario";
import { managementOf } from "./users";
import type { World } from "./world";

/** Longer than any hold or silence lasts. */
const QUIET_MS = 3500;
const MOST_LAST_SWEEPS = 300;

function sweepOnce(world: World) {
  world.count("sweep");
  const release = async () => world.note({ is: "broken", reason: "A delivery was deferred without quiet hours." });
  return world.invoke((run) => {
    const management = managementOf(run);
    const cache = new DefinitionCache(management.store, management.clock);
    return sweep({ ...management, cache, release, resume: (work) => resume(management, work) });
  });
}

/** Sweeps come twice, overlap and are missed. Once all is quiet, they go on until nothing that was due by then is left. */
export async function runSweepers(world: World, { devices, subscribers }: Scenario) {
  const { clock, random, history, tables } = world;
  const lastPlanned = Math.max(
    ...devices.flatMap(({ batches }) => batches.map(({ sentAt, copiesAfter }) => sentAt + Math.max(0, ...copiesAfter))),
    ...subscribers.flatMap(({ changes }) => changes.map(({ at }) => at)),
  );
  const isQuiet = () => {
    const lastRequest = history.findLast(({ request }) => request)?.at ?? 0;
    return (
      world.tally.began === world.tally.ended && clock.now() - NOON > Math.max(lastPlanned, lastRequest) + QUIET_MS
    );
  };
  while (!isQuiet()) {
    await clock.sleep(random.pick([20, 300, 900, 3000]));
    sweepOnce(world);
    if (world.strikes("copy")) sweepOnce(world);
  }

  const end = clock.now();
  const isAnyDue = () => [...tables.items.config.values()].some(({ sk, dueAt }) => sk === "type:W" && dueAt <= end);
  for (let sweeps = 0; isAnyDue() && sweeps < MOST_LAST_SWEEPS; sweeps++) await sweepOnce(world);
  if (isAnyDue()) world.note({ is: "broken", reason: "A timer is still due." });
  world.note({ is: "swept", upTo: end - NOON });
}
