import { type Consent, consentId } from "../model/confirmation";
import type { Target } from "../model/target";
import { codeExpiry } from "../rules/confirmation";
import type { Connection } from "./database";
import { decode, put, remove, type Stored, type Write } from "./items";
import { keys } from "./keys";
import { get, getMany, itemsIn, prefixed, type Range } from "./reads";

/** The codes that were sent for a user, and the addresses that they have confirmed. */
export class Consents {
  constructor(private readonly connection: Connection) {}

  get(userId: string, id: string): Promise<Stored<Consent> | undefined> {
    return get(this.connection, keys.consent(userId, id));
  }

  /** Those that need a code and have not had it entered. It reads nothing for the others. */
  async unconfirmedAmong(targets: Target[]): Promise<Target[]> {
    const needing = targets.flatMap((target) => {
      const { needsCode, addedBy } = target;
      return needsCode && addedBy !== undefined
        ? { target, key: keys.consent(addedBy, consentId(addedBy, target)) }
        : [];
    });
    const stored = await getMany<Consent>(
      this.connection,
      needing.map(({ key }) => key),
    );
    return needing.filter((_, at) => !stored[at]?.value.confirmed).map(({ target }) => target);
  }

  async *ofUser(userId: string): AsyncGenerator<Consent> {
    const range: Range = { partition: ["pk", keys.consent(userId, "").pk], sort: prefixed("sk", "C") };
    for await (const item of itemsIn(this.connection, range)) yield decode<Consent>(item).value;
  }

  /** Unless it is confirmed, it expires with its code. */
  put(consent: Consent, replaces: string | undefined): Write {
    const expiresAt = consent.confirmed ? undefined : codeExpiry(consent);
    return put(this.connection, keys.consent(consent.userId, consent.id), consent, { replaces, expiresAt });
  }

  remove({ userId, id }: Consent): Write {
    return remove(this.connection, keys.consent(userId, id));
  }
}
