import type { WhyDead } from "../delivery/dead-addresses";
import type { Invocation } from "../execution/invocation";
import type { TargetSettings } from "../model/settings";
import type { Secrets } from "../store/secrets";
import type { Store } from "../store/store";
import type { EndpointService } from "./sns-endpoints";
import type { TableKey } from "./table-keys";
import type { SourceConnector } from "./wiring/connector";

/** What it takes to manage subscriptions and users. */
export interface Management extends Invocation {
  store: Store;
  targets: TargetSettings;
  endpoints: EndpointService;
  secrets: Secrets;
  whyDead: WhyDead;
  /** Undefined if there is no such table. */
  keyOfTable(tableName: string): Promise<TableKey | undefined>;
}

/** What it takes to manage sources too. */
export interface Administration extends Management {
  connector: SourceConnector;
}
