import type { DailyLimits } from "../model/preferences";
import type { TargetType } from "../model/target";
import type { Connection } from "./database";
import { put, remove, type Stored, type Write } from "./items";
import { keys } from "./keys";
import { get } from "./reads";

const DEFAULT_CAPS = { sms: 50, email: 500 };

/** Which processor these tables serve. While one replaces another, both claim them. */
export interface Deployment {
  claims: number;
  processorArn: string;
  /** `users.dailyLimits`. They are stored because the dispatcher is made before the processor, which is given them. */
  caps?: DailyLimits;
}

export class Deployments {
  constructor(private readonly connection: Connection) {}

  get(): Promise<Stored<Deployment> | undefined> {
    return get(this.connection, keys.deployment());
  }

  /** Undefined for a type of target that has no cap. */
  capOf(type: keyof typeof DEFAULT_CAPS): Promise<number>;
  capOf(type: TargetType): Promise<number | undefined>;
  async capOf(type: TargetType): Promise<number | undefined> {
    const caps: DailyLimits = { ...DEFAULT_CAPS, ...(await this.get())?.value.caps };
    return caps[type];
  }

  put(deployment: Deployment, replaces: string | undefined): Write {
    return put(this.connection, keys.deployment(), deployment, { replaces });
  }

  remove(): Write {
    return remove(this.connection, keys.deployment());
  }
}
