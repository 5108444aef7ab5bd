import { DaxDocument } from "@amazon-dax-sdk/lib-dax";
import { behindDax, type Cluster } from "../store/dax";
import type { ConnectDax } from "./dax-off";

/** Lambda puts the role's in the environment. The client's own search for them needs packages that no bundle holds. */
const credentials = {
  accessKeyId: process.env.AWS_ACCESS_KEY_ID ?? "",
  secretAccessKey: process.env.AWS_SECRET_ACCESS_KEY ?? "",
  sessionToken: process.env.AWS_SESSION_TOKEN,
};

/** The client connects as soon as it is made, so it is made at the first call that needs it. */
export const connectDax: ConnectDax = (direct, endpoint, configTable) => {
  let client: Cluster | undefined;
  const cluster = (): Cluster => {
    // The defaults, a minute to answer, outlast the functions.
    client ??= new DaxDocument({ endpoint, credentials, connectTimeout: 2000, requestTimeout: 5000, maxRetries: 2 });
    return client;
  };
  return behindDax(direct, cluster, configTable);
};
