import { LambdaClient } from "@aws-sdk/client-lambda";
import { invoke } from "../../runtime/handlers/invoke";
import { valueAt } from "../../runtime/model/json";
import type { ApiSettings } from "../../runtime/model/settings";
import { clientOptions, type Dispatcher } from "../deployment";

export interface Functions {
  /** Hands it to the function that it was meant for, and throws unless that dealt with all of it. */
  send(payload: unknown): Promise<void>;
}

export function connectFunctions({ store, wiring }: ApiSettings, dispatcher: Dispatcher): Functions {
  const lambda = new LambdaClient(clientOptions);
  return {
    async send(payload) {
      // By the stream, since the function that a failure record names may have been replaced.
      const table = String(valueAt(payload, ["Records", "0", "eventSourceARN"])).split("/")[1];
      const arn = table === store.notificationsTable ? dispatcher.arn : wiring.processorArn;
      const failure = valueAt(await invoke(lambda, arn, payload), ["batchItemFailures", "0"]);
      if (failure !== undefined) throw new Error(`${arn} did not finish the batch. Its logs say why.`);
    },
  };
}
