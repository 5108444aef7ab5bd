import { SQSClient } from "@aws-sdk/client-sqs";
import { enqueueIn } from "../delivery/queues";
import { systemClock } from "../execution/clock";
import { resume } from "../management/unfinished-work";
import { SweeperSettings } from "../model/settings";
import { DefinitionCache } from "../processing/definition-cache";
import { sweep } from "../processing/sweep";
import { connectAdministration } from "./administration";
import { clientOptions } from "./aws";
import { invoked } from "./invoked";
import { readSettings } from "./settings";

const settings = readSettings(SweeperSettings);
const administration = connectAdministration(settings);
const cache = new DefinitionCache(administration.store, systemClock);
const enqueue = enqueueIn(new SQSClient(clientOptions), settings.retryQueueUrl);

export const handler = invoked((invocation) => {
  const admin = { ...invocation, ...administration, hasLinks: settings.targets.hasLinks };
  return sweep({ ...admin, cache, release: (retry) => enqueue(retry, 0), resume: (work) => resume(admin, work) });
});
