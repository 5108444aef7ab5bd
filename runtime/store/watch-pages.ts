import type { Subscription } from "../model/subscription";
import type { WatchEntry, WatchPage } from "../model/watch";
import type { Connection } from "./database";
import { put, remove, type Stored, type Write } from "./items";
import { type Key, keys } from "./keys";
import { decodePage, PAGE_FORMAT } from "./page-formats";
import { getItems } from "./reads";

export type PageAddress = Pick<WatchPage, "sourceId" | "principalValue" | "number">;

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
  async entriesOf(subscriptions: Subscription[]): Promise<Array<WatchEntry | undefined>> {
    const pages = await this.read(
      subscriptions.map((subscription) => ({ ...subscription, number: subscription.page })),
    );
    return subscriptions.map(({ id }, at) => pages[at]?.value.entries.find((entry) => entry.subscriptionId === id));
  }

  put(page: WatchPage, replaces: string | undefined, version?: string): Write {
    const times = page.entries.flatMap(({ dueAt }) => dueAt ?? []);
    const dueAt = times.length > 0 ? Math.ceil(Math.min(...times)) : undefined;
    return put(this.connection, keyOf(page), page, { replaces, version, dueAt, format: PAGE_FORMAT });
  }

  remove(page: PageAddress, version: string): Write {
    return remove(this.connection, keyOf(page), version);
  }
}
