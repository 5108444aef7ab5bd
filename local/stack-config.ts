import type { Properties } from "./deployer/resource-type";
import { AUDIENCE } from "./issuer";

/** The local counterpart of a `Pulumi.<stack>.yaml`. */
export function localStackConfig(issuer: string): Properties {
  return {
    protect: false,
    forceDestroy: true,
    debugRoutes: true,
    restSources: { tables: ["*"], topics: ["#"] },
    targets: { tables: ["alerts-*"], webhookHosts: ["127.0.0.1"] },
    users: {
      issuer,
      audience: [AUDIENCE],
      principalsClaim: "things",
      confirmAddresses: false,
      corsOrigins: ["http://localhost:3000", "http://localhost:5173"],
    },
  };
}
