import { pagesIn } from "./fleet-store-checks";
import type { Scenario } from "./scenario";
import type { World } from "./world";

/** A schedule is shorter than a day, so only a change of a subscription or an edit may ask for a second sample. */
export function* checkSamples({ subscribers, edits }: Scenario, world: World) {
  for (const { principalValue, sample } of pagesIn(world).filter(({ number }) => number === 0)) {
    const own = subscribers.filter(({ device }) => device.name === principalValue);
    if (edits.length > 0 || own.some(({ changes }) => changes.length > 0)) continue;
    if (sample?.number > 1) yield `repeated sample: ${principalValue} has had ${sample.number}`;
    if (!sample && own.some(({ device }) => device.batches.length > 0)) yield `lost sample: ${principalValue} has none`;
  }
}
