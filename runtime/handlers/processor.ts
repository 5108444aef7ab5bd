import { systemClock } from "../execution/clock";
import { ProcessorSettings } from "../model/settings";
import { DefinitionCache } from "../processing/definition-cache";
import { parkingIn } from "../processing/parking";
import { processPayload } from "../processing/process";
import { connectStore } from "./aws";
import { invoked } from "./invoked";
import { readSettings } from "./settings";

const settings = readSettings(ProcessorSettings);
const store = connectStore(settings.store);
const cache = new DefinitionCache(store, systemClock);
const parking = parkingIn(settings.parkedBucket, process.env);
const park = (payload: unknown, reason: string): Promise<void> => parking(payload, reason, systemClock.now());

export const handler = invoked((invocation, payload: unknown) =>
  processPayload({ ...invocation, store, cache, park, hasLinks: settings.hasLinks }, payload),
);
