import { LambdaClient } from "@aws-sdk/client-lambda";
import type { UserServices } from "../api/context";
import { serve } from "../api/serve";
import { UserApiSettings } from "../model/settings";
import { clientOptions } from "./aws";
import { invoke } from "./invoke";
import { invoked } from "./invoked";
import { connectManagement, type Reused } from "./management";
import { readSettings } from "./settings";

const { principalsClaim, canSubscribeArn, ...settings } = readSettings(UserApiSettings);
const lambda = new LambdaClient(clientOptions);

const services: Reused<UserServices> = {
  ...connectManagement(settings),
  principalsClaim,
  canSubscribe: canSubscribeArn
    ? async (request) => (await invoke(lambda, canSubscribeArn, request)) === true
    : undefined,
};

export const handler = invoked((invocation, payload: unknown) =>
  serve({ for: "user", ...invocation, ...services }, payload),
);
