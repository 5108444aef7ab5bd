// Once all is quiet, each copy that fleets keep agrees with what it is a copy of.

import { tableSettings } from "../../bench/stand-in/tables";
import { collect } from "../../runtime/execution/batches";
import { keys, SHARDS } from "../../runtime/store/keys";
import { decodePage } from "../../runtime/store/page-formats";
import { openStore } from "../../runtime/store/store";
import { absencesOf, covers, lastGroupsOf, termsOf } from "./fleet-coverage";
import { type FleetScenario, GROUPS } from "./fleet-scenario";
import type { World } from "./world";

export const pagesIn = ({ tables }: World, thing?: string) =>
  [...tables.items.config.values()]
    .filter(({ sk }) => sk === "type:W")
    .map((item) => decodePage(item).value)
    .filter(({ principalValue }) => principalValue === (thing ?? principalValue));

const namesOf = (things) => String(things.map(({ name, principalValue = name }) => principalValue).sort());

function* checkEntries({ subscribers, things }: FleetScenario, { history }: World, entries) {
  for (const fleet of subscribers) {
    const { limit, enabled } = termsOf(history, fleet).at(-1);
    for (const thing of things) {
      const about = `${thing.name} under ${fleet.id}`;
      const own = entries.filter((one) => one.subscriptionId === fleet.id && one.principalValue === thing.name);
      const isOutside = absencesOf(history, fleet, thing).some(({ until }) => until === Number.POSITIVE_INFINITY);
      if (own.length > (limit === undefined || isOutside ? 0 : 1)) yield `stray entry: ${about}`;
      else if (own.some((one) => one.enabled !== enabled || (one.parameters.limit ?? limit) !== limit))
        yield `outdated entry: ${about}`;
      if (own.length === 0 && limit !== undefined && covers(fleet, lastGroupsOf(thing))) yield `lost entry: ${about}`;
    }
  }
}

export async function checkStored(scenario: FleetScenario, world: World): Promise<string[]> {
  const { sourceId, subscribers, things } = scenario;
  const { tables, clock } = world;
  const store = openStore({ ...tableSettings, database: tables, clock });
  const entries = pagesIn(world).flatMap(({ principalValue, entries }) =>
    entries.map((entry) => ({ ...entry, principalValue })),
  );
  const violations = [...checkEntries(scenario, world, entries)];

  for (const { id } of subscribers) {
    const listed = namesOf(await collect(store.pages.firingUnder(id).all()));
    const firing = namesOf(entries.filter((one) => one.subscriptionId === id && one.alarm.phase === "firing"));
    if (listed !== firing) violations.push(`wrong firing list: ${id} has [${listed}] for [${firing}]`);
  }
  for (const group of GROUPS) {
    const members = things.filter((thing) => lastGroupsOf(thing)?.includes(group));
    const listed = namesOf(await collect(store.principals.registered(sourceId, group).all()));
    if (listed !== namesOf(members)) violations.push(`wrong members: ${group} lists [${listed}]`);
    let size = 0;
    for (let shard = 0; shard < SHARDS; shard++) {
      size += Number(tables.get({ TableName: "config", Key: keys.groupSize(sourceId, group, shard) }).Item?.doc ?? 0);
    }
    if (size !== members.length) violations.push(`wrong size: ${group} has ${size} for ${members.length} members`);
  }
  return violations;
}
