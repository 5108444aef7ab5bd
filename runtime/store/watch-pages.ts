import type { RaisedAlert } from "../model/alert";
import { isSingle, type SingleSubscription, type Subscription } from "../model/subscription";
import { alarmIdOf, earliestDueAt, type WatchEntry, type WatchPage } from "../model/watch";
import type { Connection } from "./database";
import { decode, newVersion, put, putCopy, remove, type Stored, type Write } from "./items";
import { type Key, keys } from "./keys";
import { Listing } from "./listing";
import { decodePage, encodePage, PAGE_FORMAT } from "./page-formats";
import { getItems, prefixed, type Range } from "./reads";

export type PageAddress = Pick<WatchPage, "sourceId" | "principalValue" | "number">;

/** Where one alarm is kept. */
export interface AlarmAddress extends PageAddress {
  alarmId: string;
}

export const addressOfSingle = ({ id, sourceId, principalValue, page }: SingleSubscription): AlarmAddress => ({
  sourceId,
  principalValue,
  number: page,
  alarmId: id,
});

/** An alert with its subscription, unless that is deleted. */
export interface Raised {
  alert: RaisedAlert;
  subscription?: Subscription;
}

export function addressOfAlert({ alert, subscription }: Raised): AlarmAddress | undefined {
  const { sourceId, principalValue, fleet } = alert;
  if (!subscription) return undefined;
  if (isSingle(subscription)) return addressOfSingle(subscription);
  return fleet && { sourceId, principalValue, number: fleet.page, alarmId: fleet.alarmId };
}

/** By subscription id. */
const firingOn = (page: WatchPage | undefined): Map<string, string> =>
  new Map(
    page?.entries.flatMap(({ subscriptionId, fleet, alarm }) =>
      fleet && alarm.phase === "firing" ? [[subscriptionId, fleet.alarmId]] : [],
    ),
  );

const keyOf = ({ sourceId, principalValue, number }: PageAddress): Key =>
  keys.watchPage(sourceId, principalValue, number);

export class WatchPages {
  constructor(private readonly connection: Connection) {}

  /** Answers in the order asked. */
  async read(addresses: PageAddress[]): Promise<Array<Stored<WatchPage> | undefined>> {
    return (await getItems(this.connection, addresses.map(keyOf))).map((item) => item && decodePage(item));
  }

  /** Like `read`, but from the item cache if there is one. A cached page that `suffices` rejects is read again. */
  async readCached(
    addresses: PageAddress[],
    suffices: (page: WatchPage) => boolean,
  ): Promise<Array<Stored<WatchPage> | undefined>> {
    if (!this.connection.itemCache) return this.read(addresses);
    const items = await getItems(this.connection, addresses.map(keyOf), { cached: true });
    const pages = items.map((item) => item && decodePage(item));
    const doubted = [...addresses.entries()].filter(([at, { number }]) => {
      const page = pages[at];
      // A later page is asked for only when the first says that it exists.
      return page ? !suffices(page.value) : number > 0;
    });
    const fresh = await this.read(doubted.map(([, address]) => address));
    for (const [place, [at]] of doubted.entries()) pages[at] = fresh[place];
    return pages;
  }

  /** Answers in the order asked. */
  async entriesAt(addresses: Array<AlarmAddress | undefined>): Promise<Array<WatchEntry | undefined>> {
    const wanted = addresses.filter((address) => address !== undefined);
    const pages = await this.read(wanted);
    const byAddress = new Map(wanted.map((address, at) => [address, pages[at]?.value.entries]));
    return addresses.map(
      (address) => address && byAddress.get(address)?.find((entry) => alarmIdOf(entry) === address.alarmId),
    );
  }

  /** In the order asked. A fleet has no one entry. */
  entriesOf(subscriptions: Subscription[]): Promise<Array<WatchEntry | undefined>> {
    return this.entriesAt(subscriptions.map((one) => (isSingle(one) ? addressOfSingle(one) : undefined)));
  }

  /** In the order asked. */
  entriesOfAlerts(raised: Raised[]): Promise<Array<WatchEntry | undefined>> {
    return this.entriesAt(raised.map(addressOfAlert));
  }

  /** A fleet subscription's alarms that are stored as firing. An edit may have re-armed some since. */
  firingUnder(subscriptionId: string): Listing<AlarmAddress> {
    const range: Range = { partition: ["pk", keys.firing(subscriptionId, "").pk], sort: prefixed("sk", "P") };
    return new Listing(this.connection, [range], (item) => decode<AlarmAddress>(item).value);
  }

  /** What keeps `firingUnder` right. Commit these with the change of the page. */
  firingWrites(old: WatchPage | undefined, page: WatchPage): Write[] {
    const { sourceId, principalValue, number } = page;
    const [before, after] = [firingOn(old), firingOn(page)];
    return [...new Set([...before.keys(), ...after.keys()])].flatMap((id) => {
      const [key, alarmId] = [keys.firing(id, principalValue), after.get(id)];
      if (alarmId === before.get(id)) return [];
      if (alarmId === undefined) return remove(this.connection, key);
      const address: AlarmAddress = { sourceId, principalValue, number, alarmId };
      return putCopy(this.connection, key, address, newVersion());
    });
  }

  put(page: WatchPage, replaces: string | undefined, version?: string): Write {
    const earliest = earliestDueAt(page.entries);
    const dueAt = earliest && Math.ceil(earliest);
    return put(this.connection, keyOf(page), encodePage(page), { replaces, version, dueAt, format: PAGE_FORMAT });
  }

  remove(page: PageAddress, version: string): Write {
    return remove(this.connection, keyOf(page), version);
  }
}
