import type { DeadAddress } from "../model/dead-address";
import { digest } from "../model/digest";
import { targetKey } from "../model/target";
import { commit, untilFresh } from "./commit";
import type { Connection } from "./database";
import { remove, upsert, type Write } from "./items";
import { type Key, keys } from "./keys";
import { get } from "./reads";

/** These items belong to no user and outlive an erasure, so they name an address only by its digest. */
const keyOf = (address: string): Key => keys.deadAddress(digest(targetKey({ type: "email", address })));

/** The email addresses that SES has reported. */
export class DeadAddresses {
  constructor(private readonly connection: Connection) {}

  async get(address: string): Promise<DeadAddress | undefined> {
    const dead = (await get<DeadAddress>(this.connection, keyOf(address)))?.value;
    // TTL can take days to remove an item.
    return dead && dead.until > this.connection.clock.now() ? dead : undefined;
  }

  /** Whichever report lasts longer stands, so that a bounce does not cut a complaint short. */
  add(address: string, dead: DeadAddress): Promise<void> {
    const { connection } = this;
    const key = keyOf(address);
    return untilFresh(connection.clock, async () => {
      const old = await get<DeadAddress>(connection, key);
      if (old && old.value.until >= dead.until) return;
      const options = { expected: { version: old?.version }, expiresAt: dead.until };
      await commit(connection, [upsert(connection, key, dead, options)]);
    });
  }

  remove(address: string): Write {
    return remove(this.connection, keyOf(address));
  }
}
