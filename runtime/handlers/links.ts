import { KMSClient } from "@aws-sdk/client-kms";
import { serveLink } from "../api/links/serve";
import { LinksSettings } from "../model/settings";
import { kmsLinkKey } from "../store/link-key";
import { clientOptions, connectStore } from "./aws";
import { invoked } from "./invoked";
import { readSettings } from "./settings";

const settings = readSettings(LinksSettings);
const store = connectStore(settings.store);
const key = kmsLinkKey(new KMSClient(clientOptions), settings.keyArn);

export const handler = invoked((invocation, payload: unknown) => serveLink({ ...invocation, store, key }, payload));
