import type { Preferences, Spending } from "../model/preferences";
import { TargetType } from "../model/target";
import type { Connection } from "./database";
import { remove, type Stored, upsert, type Write } from "./items";
import { keys } from "./keys";
import { get, getMany } from "./reads";

const NO_PREFERENCES: Preferences = { timeZone: "UTC" };

/** What is kept about a user apart from their subscriptions and alerts. */
export class Users {
  constructor(private readonly connection: Connection) {}

  /** Answers in the order asked. */
  async preferencesOfEach(userIds: string[]): Promise<Preferences[]> {
    const stored = await getMany<Preferences>(this.connection, userIds.map(keys.preferences));
    return stored.map((preferences) => preferences?.value ?? NO_PREFERENCES);
  }

  async preferencesOf(userId: string): Promise<Preferences> {
    return (await get<Preferences>(this.connection, keys.preferences(userId)))?.value ?? NO_PREFERENCES;
  }

  async hasPreferences(userId: string): Promise<boolean> {
    return (await get(this.connection, keys.preferences(userId))) !== undefined;
  }

  putPreferences(userId: string, preferences: Preferences): Write {
    return upsert(this.connection, keys.preferences(userId), preferences);
  }

  spending(userId: string, type: TargetType): Promise<Stored<Spending> | undefined> {
    return get(this.connection, keys.spending(userId, type));
  }

  putSpending(userId: string, type: TargetType, spending: Spending, version: string | undefined): Write {
    return upsert(this.connection, keys.spending(userId, type), spending, { expected: { version } });
  }

  remove(userId: string): Write[] {
    const all = [keys.preferences(userId), ...TargetType.options.map((type) => keys.spending(userId, type))];
    return all.map((key) => remove(this.connection, key));
  }
}
