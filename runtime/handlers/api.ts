import { IoTDataPlaneClient, PublishCommand } from "@aws-sdk/client-iot-data-plane";
import { LambdaClient } from "@aws-sdk/client-lambda";
import type { AdminServices } from "../api/context";
import { serve } from "../api/serve";
import { valueAt } from "../model/json";
import { ApiSettings } from "../model/settings";
import { connectAdministration } from "./administration";
import { clientOptions, iotDataEndpoint, sendingOptions } from "./aws";
import { invoke } from "./invoke";
import { invoked } from "./invoked";
import type { Reused } from "./management";
import { readSettings } from "./settings";

const settings = readSettings(ApiSettings);
// A second attempt would give events without a time a new one. The caller decides whether to send them again.
const lambda = new LambdaClient({
  ...sendingOptions,
  requestHandler: { ...sendingOptions.requestHandler, requestTimeout: 26_000 },
});
const iot = new IoTDataPlaneClient({ ...clientOptions, endpoint: iotDataEndpoint(settings.iotEndpoint) });

const services: Reused<AdminServices> = {
  ...connectAdministration(settings),
  async process(payload) {
    const answer = await invoke(lambda, settings.wiring.processorArn, payload);
    if (valueAt(answer, ["batchItemFailures", "0"])) throw new Error("The processor failed. Its logs say why.");
  },
  debugRoutes: settings.debugRoutes,
  publish: (topic, payload) => iot.send(new PublishCommand({ topic, payload, qos: 1 })),
};

export const handler = invoked((invocation, payload: unknown) =>
  serve({ for: "admin", ...invocation, ...services }, payload),
);
