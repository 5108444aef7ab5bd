import { checkTargetCount, prepareTargets } from "../../runtime/management/targets";
import { targetFromCdf } from "../../runtime/model/cdf";
import { endpointId, endpointOf, MOST_PENDING_SUBSCRIPTIONS } from "../../runtime/model/endpoint";
import type { EventDefinition } from "../../runtime/model/event";
import { parseTarget, type Target, TargetType, targetKey } from "../../runtime/model/target";
import { feedsASource } from "../../runtime/rules/feedback";
import type { CdfSubscription, CdfTarget } from "./layout";
import { cannotTake, type Finding, teller, unlessRefused } from "./report";
import { fieldsThatDiffer, leftAsItIs, type Run } from "./run";

const CdfTargetType = TargetType.extract(["email", "sms", "mqtt", "dynamodb", "push_gcm", "push_adm", "push_apns"]);

/** Undefined if it is among `held` already. */
async function missingTarget(
  { admin, sources }: Run,
  event: EventDefinition,
  given: CdfTarget,
  held: Target[],
): Promise<Target | undefined> {
  const type = CdfTargetType.safeParse(given.type).data;
  if (!type) throw cannotTake(`Its type is none of CDF's: ${CdfTargetType.options.join(", ")}.`);
  const bareNumbers: string[] = [];
  const draft = parseTarget(type, targetFromCdf(type, given.item, bareNumbers));
  const twin = held.find((target) => targetKey(target) === targetKey(draft));
  if (twin) {
    const fields = draft.type === "email" ? [] : fieldsThatDiffer(draft, twin);
    if (fields.length > 0) throw cannotTake(leftAsItIs(fields));
    return undefined;
  }
  // The store's list of sources lags behind this run, and in a dry run never catches up.
  if (await feedsASource(draft, admin.targets.destinations, async () => [...sources.values()])) {
    throw cannotTake("One of CDF's sources watches it, so alerts would feed themselves. Choose another.");
  }
  checkTargetCount(held.length + 1);
  const [target] = (await prepareTargets(admin, [{ draft, at: "" }], { event })).targets;
  return target?.type === "sms" && bareNumbers.length > 0
    ? { ...target, asGiven: target.phoneNumber.slice(1) }
    : target;
}

async function noteIfUnconfirmed({ admin, unconfirmed }: Run, target: Target): Promise<void> {
  const spec = endpointOf(target);
  if (spec?.kind !== "email" || admin.targets.emailSender) return;
  const id = endpointId(spec);
  if (!(await admin.store.endpoints.get(id))?.value.resources.confirmed) unconfirmed.add(id);
}

/** The quota is the account's, and others may be using some of it, so the warning comes before it is reached. */
export function overPendingQuota({ unconfirmed: { size } }: Run): Finding[] {
  if (size <= 0.8 * MOST_PENDING_SUBSCRIPTIONS) return [];
  const [count, quota] = [size, MOST_PENDING_SUBSCRIPTIONS].map((number) => number.toLocaleString("en"));
  const reason =
    `Warning: SNS must ask ${count} addresses to confirm, and allows an account ${quota} pending subscriptions. ` +
    "Those beyond that get no request and no alert until others confirm or lapse. " +
    "Set targets.emailSender to send through SES, or have the quota raised first.";
  return [{ outcome: "note", kind: "target", id: "email", reason }];
}

export interface TargetImport {
  /** Usable, and not here yet. */
  missing: Target[];
  findings: Finding[];
}

/** Judges each target alone, so that one that is unusable does not cost the others. */
export async function checkTargets(
  run: Run,
  event: EventDefinition,
  { id, targets }: CdfSubscription,
  here: Target[] | undefined,
): Promise<TargetImport> {
  const missing: Target[] = [];
  const findings: Finding[] = [];
  for (const given of targets) {
    const tell = teller(findings, "target", `${id} ${given.type} ${given.id}`);
    const target = await unlessRefused(tell, () => missingTarget(run, event, given, [...(here ?? []), ...missing]));
    if (!target) continue;
    missing.push(target);
    await noteIfUnconfirmed(run, target);
    if (here) tell("created");
  }
  return { missing, findings };
}

/** SNS judges an address or a token only once it is stored. */
export async function refusedBySns({ admin }: Run, id: string, targets: Target[]): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const target of targets) {
    const spec = endpointOf(target);
    const { problem, mayPass } = (spec && (await admin.store.endpoints.get(endpointId(spec)))?.value.resources) ?? {};
    const tell = teller(findings, "target", `${id} ${target.type}`);
    if (mayPass) tell("note", problem);
    else if (problem) tell("refused", `${problem} It is stored, and gets nothing.`);
  }
  return findings;
}
