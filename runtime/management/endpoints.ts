import { distinct, inParallel } from "../execution/batches";
import type { Confirmable } from "../model/confirmation";
import { type Endpoint, type EndpointResources, type EndpointSpec, endpointId, endpointOf } from "../model/endpoint";
import { errorName } from "../model/errors";
import type { Target } from "../model/target";
import type { Write } from "../store/items";
import type { Store } from "../store/store";
import type { Management } from "./management";
import { bookSnsRequest, cancelSnsRequest } from "./sns-requests";

/** Subscribing again mails the owner of an unconfirmed address again. */
const CONFIRMATION_PAUSE_MS = 3_600_000;
const QUOTA_PAUSE_MS = 3_600_000;
const AT_ONCE = 10;

const specsOf = (targets: Target[]): EndpointSpec[] => targets.flatMap((target) => endpointOf(target) ?? []);

export const endpointIdsOf = (targets: Target[]): string[] => distinct(specsOf(targets).map(endpointId));

/** One write for each endpoint whose uses change, since a transaction may touch an item only once. */
export function changeUses(store: Store, added: Target[], removed: Target[]): Write[] {
  const changes = new Map<string, { spec: EndpointSpec; by: number }>();
  const count = (spec: EndpointSpec, by: number): void => {
    changes.set(endpointId(spec), { spec, by: by + (changes.get(endpointId(spec))?.by ?? 0) });
  };
  for (const spec of specsOf(added)) count(spec, 1);
  for (const spec of specsOf(removed)) count(spec, -1);
  return [...changes.values()].flatMap(({ spec, by }) => (by === 0 ? [] : store.endpoints.changeUses(spec, by)));
}

/** A target that is given anew is its owner's way to revive a disabled push endpoint or a lapsed confirmation. */
function needsMaking({ spec, resources }: Endpoint, givenAnew: boolean, now: number): boolean {
  if (resources.madeAt === undefined) return true;
  return givenAnew && (spec.kind === "push" || now - resources.madeAt > CONFIRMATION_PAUSE_MS);
}

/** Makes it, unless that would have SNS mail an address more often than a user may. */
async function makeUnlessPaused(
  management: Management,
  endpoint: Endpoint,
): Promise<EndpointResources | { pausedUntil: number }> {
  const { spec } = endpoint;
  const make = async (): Promise<EndpointResources> => {
    const made = await management.endpoints.make(endpoint);
    return made.mayPass ? made : { ...made, madeAt: management.clock.now() };
  };
  if (spec.kind !== "email" || spec.addedBy === undefined || management.targets.emailSender) return make();
  const target: Confirmable = { type: "email", address: spec.address };
  const { pausedUntil } = await bookSnsRequest(management, spec.addedBy, target);
  if (pausedUntil) return { pausedUntil };
  try {
    const made = await make();
    if (made.mayPass) await cancelSnsRequest(management, spec.addedBy, target);
    return made;
  } catch (error) {
    await cancelSnsRequest(management, spec.addedBy, target);
    throw error;
  }
}

/** Brings SNS in line with an endpoint's uses. */
export async function reconcileEndpoint(management: Management, id: string, givenAnew = false): Promise<void> {
  const { store, endpoints, clock } = management;
  const stored = await store.endpoints.get(id);
  if (!stored) return;
  const endpoint = stored.value;
  if (endpoint.uses <= 0) {
    await endpoints.remove(endpoint);
    // Someone took it into use meanwhile, and may be counting on what was just removed.
    if (!(await store.endpoints.remove(stored))) await store.endpoints.askForRepair(endpoint);
    return;
  }
  const resources = needsMaking(endpoint, givenAnew, clock.now())
    ? await makeUnlessPaused(management, endpoint)
    : endpoint.resources;
  if ("pausedUntil" in resources) return void (await store.endpoints.postpone(id, resources.pausedUntil));
  const isInUse = resources.mayPass
    ? await store.endpoints.remakeAt(id, resources, clock.now() + QUOTA_PAUSE_MS)
    : await store.endpoints.settle(id, resources);
  if (!isInUse) await endpoints.remove({ ...endpoint, resources });
}

/** Never fails: the change is already stored, and the sweeper does what is left. */
export async function reconcileTargets(management: Management, targets: Target[], givenAnew = false): Promise<void> {
  await inParallel(endpointIdsOf(targets), AT_ONCE, async (id) => {
    try {
      if (!management.outOfTime()) await reconcileEndpoint(management, id, givenAnew);
    } catch (error) {
      management.telemetry.log("warn", "An endpoint is left to the sweeper", { id, error: errorName(error) });
    }
  });
}

/** Asks SNS whether the owners of these addresses have confirmed by now. */
export async function checkConfirmations(management: Management, endpoints: Endpoint[]): Promise<void> {
  await inParallel(endpoints, AT_ONCE, async ({ id, resources }) => {
    if (!resources.subscriptionArn) return;
    try {
      const confirmed = (await management.endpoints.isConfirmed(resources.subscriptionArn)) || undefined;
      if (confirmed === resources.confirmed) return;
      resources.confirmed = confirmed;
      if (resources.madeAt !== undefined) await management.store.endpoints.settle(id, resources);
    } catch (error) {
      management.telemetry.log("warn", "Could not check a confirmation", { id, error: errorName(error) });
    }
  });
}
