import { digest } from "../model/digest";
import type { Connection } from "./database";
import { put, remove, type Stored, type Write } from "./items";
import { keys } from "./keys";
import { get } from "./reads";

const DAY_MS = 86_400_000;

/** What one user has added on one UTC day. It outlives an erasure, so it holds only digests, and goes with its day. */
export interface DailyAdditions {
  id: string;
  endsAt: number;
  endpointIds: string[];
  secrets: number;
}

export class Additions {
  constructor(private readonly connection: Connection) {}

  async today(userId: string): Promise<{ value: DailyAdditions; version?: string }> {
    const endsAt = (Math.floor(this.connection.clock.now() / DAY_MS) + 1) * DAY_MS;
    const id = digest(userId, endsAt);
    const stored = await get<DailyAdditions>(this.connection, keys.additions(id));
    return stored ?? { value: { id, endsAt, endpointIds: [], secrets: 0 } };
  }

  put(additions: DailyAdditions, replaces: string | undefined): Write {
    return put(this.connection, keys.additions(additions.id), additions, { replaces, dueAt: additions.endsAt });
  }

  remove({ value }: Stored<DailyAdditions>): Write {
    return remove(this.connection, keys.additions(value.id));
  }
}
