import { pauseBefore } from "../execution/clock";
import type { Invocation } from "../execution/invocation";
import { MemoryBudget } from "../execution/memory-budget";
import { KB } from "../model/limits";
import type { WatchPage } from "../model/watch";
import { liveRule } from "../rules/alarm/rule";
import type { Composed } from "../rules/alerts";
import { StaleWrite } from "../store/commit";
import type { SourceWithEvents } from "../store/definitions";
import { newVersion, type Stored } from "../store/items";
import type { Store } from "../store/store";
import type { DefinitionCache } from "./definition-cache";
import { type Definitions, type Plan, planPage, type Unread, type Work } from "./plan";
import { type ReadTerms, recentTerms } from "./recent-terms";

export interface JudgingServices extends Invocation {
  store: Store;
  cache: DefinitionCache;
  /** Whether the stack makes links. */
  hasLinks?: boolean;
}

export interface Judging extends JudgingServices {
  /** For the alerts that are composed and not yet stored. */
  memory: MemoryBudget;
  readTerms: ReadTerms;
}

/** Each alert is in memory several times over on its way to the table, and a function may have 256 MB. */
const MOST_BYTES_IN_FLIGHT = 4096 * KB;

export const startJudging = (services: JudgingServices): Judging => ({
  ...services,
  memory: new MemoryBudget(MOST_BYTES_IN_FLIGHT),
  readTerms: recentTerms(services.store, services.clock),
});

/** A source that is switched off or gone has no events to judge by. */
export function liveDefinitions(found: SourceWithEvents | undefined): Definitions {
  return found?.source.enabled && !found.source.deleting ? found : { events: new Map(), source: {} };
}

const MOST_LOST_RACES = 30;

function report({ telemetry }: Judging, alerts: Composed[]): void {
  for (const { alert, failures } of alerts) {
    telemetry.count("Alerts");
    for (const failure of failures) {
      telemetry.log("warn", "A template failed, so the alert has a plain message", {
        eventId: alert.eventId,
        ...failure,
      });
    }
  }
}

/** Whether another function has already judged the page by an edit that these definitions lack. */
const isAheadOf = ({ events, source }: Definitions, { entries }: WatchPage): boolean =>
  entries.some(({ alarm: { ruleVersion }, eventId }) => {
    const event = ruleVersion && events.get(eventId);
    return event && ruleVersion > liveRule(event, source, {}).version;
  });

/** The page's new version, or what the tables refused. */
async function commitPlan(
  judging: Judging,
  { page, alerts }: Plan & { page: WatchPage },
  old: Stored<WatchPage>,
): Promise<{ version: string } | { existingAlerts: string[] } | { lostRace: StaleWrite }> {
  const { store } = judging;
  const version = newVersion();
  const pageWrite = store.pages.put(page, old.version, version);
  const alertWrites = new Map(alerts.map(({ alert }) => [store.alerts.put(alert), alert.alertId]));
  try {
    await store.commit([pageWrite, ...store.pages.firingWrites(old.value, page), ...alertWrites.keys()]);
  } catch (error) {
    if (!(error instanceof StaleWrite)) throw error;
    if (error.refused.includes(pageWrite)) return { lostRace: error };
    return { existingAlerts: error.refused.flatMap((write) => alertWrites.get(write) ?? []) };
  }
  report(judging, alerts);
  return { version };
}

async function withRead({ store, readTerms }: Judging, work: Work, unread: Unread): Promise<Work> {
  const userIds = [...unread.userIds];
  const [preferences, fleets] = await Promise.all([
    store.users.preferencesOfEach(userIds),
    Promise.all([...unread.subscriptionIds].map(async (id) => [id, await readTerms(id)] as const)),
  ]);
  const localizations = userIds.map((userId, at) => [userId, preferences[at] ?? {}] as const);
  return {
    ...work,
    localizations: new Map([...(work.localizations ?? []), ...localizations]),
    fleets: new Map([...(work.fleets ?? []), ...fleets]),
  };
}

/**
 * Judges the readings for each entry of a page. A change of state and its alerts are one transaction.
 * Gives the page as it was last read.
 */
export async function advancePage(
  judging: Judging,
  first: Stored<WatchPage>,
  { events, source, readings, principalName }: Pick<Work, keyof Definitions | "readings" | "principalName">,
): Promise<Stored<WatchPage>> {
  const { store, clock, cache, memory, hasLinks } = judging;
  const progress = { judged: new Map<string, number>(), storedAlerts: new Set<string>() };
  // Spelt out, since spreading an object for each page shows in the time of a fleet's quiet batch.
  let work: Work = { events, source, readings, principalName, hasLinks };
  let lostRaces = 0;
  let last = first;

  /** Gives the page to go on from, if anything is left to do. */
  async function carryOut({ page, ...plan }: Plan, read: Stored<WatchPage>): Promise<Stored<WatchPage> | undefined> {
    if (plan.unread) {
      work = await withRead(judging, work, plan.unread);
      return read;
    }
    if (!page) return undefined;
    const result = await commitPlan(judging, { ...plan, page }, read);
    if ("version" in result) {
      progress.judged = plan.judged;
      return plan.complete ? undefined : { value: page, version: result.version };
    }
    if ("existingAlerts" in result) {
      for (const id of result.existingAlerts) progress.storedAlerts.add(id);
      return read;
    }
    if (++lostRaces === MOST_LOST_RACES) throw result.lostRace;
    if (lostRaces > 1) await pauseBefore(lostRaces, clock);
    return (await store.pages.read([page]))[0];
  }

  for (let next: Stored<WatchPage> | undefined = first; next; ) {
    const read: Stored<WatchPage> = next;
    last = read;
    if (isAheadOf(work, read.value))
      work = { ...work, ...liveDefinitions(await cache.reload({ id: read.value.sourceId })) };
    next = await memory.spend(
      () => {
        // Composing the alerts of all the pages that are left would take longer than the function has.
        if (judging.outOfTime()) throw new Error("The function is near its time limit.");
        return planPage(read.value, work, progress, clock.now());
      },
      (plan) => carryOut(plan, read),
    );
  }
  return last;
}
