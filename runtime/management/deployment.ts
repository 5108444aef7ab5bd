import { inBatches, inParallel } from "../execution/batches";
import { Refusal } from "../model/errors";
import type { Source } from "../model/source";
import type { Deployment } from "../store/deployment";
import type { Administration } from "./management";

const POLL_MS = 5000;
const AT_ONCE = 10;

async function wiredSources({ store }: Administration): Promise<Source[]> {
  return (await store.definitions.allSources()).filter(({ wiring }) => wiring);
}

/** Has the sweeper wire each source that was made through REST to whichever processor is deployed. */
async function markUnwired(admin: Administration): Promise<void> {
  const { store, clock } = admin;
  await inParallel(await wiredSources(admin), AT_ONCE, ({ id }) =>
    store.untilFresh(async () => {
      const stored = await store.definitions.source(id);
      if (!stored) return;
      const source: Source = { ...stored.value, wiring: { status: "pending", since: clock.now() } };
      await store.commit(store.definitions.putSource(source, stored));
    }),
  );
}

function assertTimeLeft({ outOfTime }: Administration): void {
  if (outOfTime()) throw new Refusal("unavailable", "What the API made is not all removed yet. Run the command again.");
}

async function untilDone(admin: Administration, attempt: () => Promise<boolean>): Promise<void> {
  while (!(await attempt())) {
    assertTimeLeft(admin);
    await admin.clock.sleep(POLL_MS);
  }
}

/** Notes which processor serves the tables, and moves the wiring of REST sources to it if it is a new one. */
export async function claimTables(
  admin: Administration,
  { processorArn, caps }: Omit<Deployment, "claims">,
  isNewResource: boolean,
): Promise<void> {
  const { store } = admin;
  const stored = await store.deployment.get();
  const old = stored?.value;
  if (old?.processorArn !== processorArn) {
    if (old) await untilDone(admin, () => admin.connector.abandon(old.processorArn));
    await markUnwired(admin);
  }
  const claims = (old?.claims ?? 0) + (isNewResource ? 1 : 0);
  await store.commit([store.deployment.put({ claims, processorArn, caps }, stored?.version)]);
}

/** When the last claim goes, so does all that the API made outside the stack. The tables' data stays. */
export async function releaseTables(admin: Administration, { protect }: { protect: boolean }): Promise<void> {
  const { store, endpoints } = admin;
  const stored = await store.deployment.get();
  if (stored && stored.value.claims > 1) {
    return store.commit([store.deployment.put({ ...stored.value, claims: stored.value.claims - 1 }, stored.version)]);
  }
  if (protect) {
    const cause = "The service is protected, so its tables, keys, queues and bucket stay.";
    throw new Refusal("conflict", `protect: ${cause} To destroy it, first deploy it with protect: false.`);
  }
  for (const source of await wiredSources(admin)) await untilDone(admin, () => admin.connector.disconnect(source));
  for await (const batch of inBatches(store.endpoints.all(), 100)) {
    assertTimeLeft(admin);
    // One that is marked for repair was removed by an earlier run, and is made again if the tables get a new stack.
    const made = batch.filter(({ uses, resources }) => uses <= 0 || resources.madeAt !== undefined || !resources.arn);
    await inParallel(made, AT_ONCE, async (endpoint) => {
      await endpoints.remove(endpoint);
      await store.endpoints.askForRepair(endpoint);
    });
  }
  await store.commit([store.deployment.remove()]);
}
