import type { Invocation } from "../execution/invocation";
import type { Destinations } from "../model/settings";
import type { Store } from "../store/store";
import type { Channels } from "./channel";
import type { WhyDead } from "./dead-addresses";
import type { PublishLive } from "./live";
import type { Linking } from "./message";
import type { Queues } from "./queues";

export interface Delivering extends Invocation {
  store: Store;
  channels: Channels;
  destinations: Destinations;
  smsCountries?: string[];
  queues: Queues;
  whyDead: WhyDead;
  publishLive?: PublishLive;
  linking?: Linking;
}
