import { distinct } from "../execution/batches";
import { digest } from "../model/digest";
import { endpointId, endpointOf } from "../model/endpoint";
import { invalid } from "../model/errors";
import { limits } from "../model/limits";
import type { Target, WantedTarget } from "../model/target";
import type { Management } from "./management";
import { checkTargetCount } from "./targets";

// What users add for themselves draws on quotas of the whole account: SNS's topics and endpoints, and calls to KMS.

/** The SNS topics, push endpoints and webhook URLs that these targets need. Mail through SES needs none. */
function endpointIdsIn({ targets: { emailSender } }: Management, targets: Target[]): string[] {
  return targets.flatMap((target) => {
    if (target.type === "webhook") return digest(target.type, target.url);
    const spec = endpointOf(target);
    return !spec || (spec.kind === "email" && emailSender) ? [] : endpointId(spec);
  });
}

async function endpointIdsHeldBy(management: Management, userId: string): Promise<Set<string>> {
  const held = new Set<string>();
  for await (const { targets } of management.store.subscriptions.ofUser(userId).all()) {
    for (const id of endpointIdsIn(management, targets)) held.add(id);
  }
  return held;
}

/**
 * Refuses targets that would take a user over the limit of endpoints. One that was added today counts even if no
 * subscription has it. That bounds adding and removing in turn, and requests that run side by side.
 */
export function countEndpoints(management: Management, userId: string, targets: Target[]): Promise<void> {
  const { store } = management;
  const wanted = distinct(endpointIdsIn(management, targets));
  return store.untilFresh(async () => {
    if (wanted.length === 0) return;
    const { value: today, replaceWith } = await store.counters.addedToday(userId);
    const fresh = wanted.filter((id) => !today.endpointIds.includes(id));
    if (fresh.length === 0) return;
    const counted = new Set([...(await endpointIdsHeldBy(management, userId)), ...today.endpointIds]);
    // A user whom an admin has put over the limit may go on using what they have.
    if (new Set([...counted, ...fresh]).size > Math.max(limits.endpointsPerUser, counted.size)) {
      const cause = `You are at the limit of ${limits.endpointsPerUser} email addresses, push tokens and webhook URLs.`;
      const fix = "Use one that you have, or remove some. One that you gave today counts until midnight UTC.";
      throw invalid("targets", `${cause} ${fix}`);
    }
    await store.commit([replaceWith({ ...today, endpointIds: [...today.endpointIds, ...fresh] })]);
  });
}

/** Each webhook that is given gets a new secret, which costs a call to KMS even if the request then fails. */
export function countSecrets({ store }: Management, userId: string, wanted: WantedTarget[]): Promise<void> {
  const urls = distinct(wanted.flatMap(({ draft }) => (draft.type === "webhook" ? draft.url : [])));
  checkTargetCount(urls.length);
  return store.untilFresh(async () => {
    if (urls.length === 0) return;
    const { value: today, replaceWith } = await store.counters.addedToday(userId);
    const secrets = today.secrets + urls.length;
    if (secrets > limits.secretsPerUserAndDay) {
      const cause = `You are at the limit of ${limits.secretsPerUserAndDay} new webhook secrets a day.`;
      throw invalid("targets", `${cause} Try again after midnight UTC.`);
    }
    await store.commit([replaceWith({ ...today, secrets })]);
  });
}
