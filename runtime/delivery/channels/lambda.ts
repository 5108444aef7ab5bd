import { InvokeCommand, type LambdaClient } from "@aws-sdk/client-lambda";
import type { ClientFor } from "../../execution/regions";
import type { Destinations } from "../../model/settings";
import { type Channel, toDestination } from "../channel";
import { deliveredAlert } from "./payload";

/** Waits for the function, so that its failure is retried and recorded like any other. */
export function lambdaChannel(
  lambdaFor: ClientFor<LambdaClient>,
  functions: Destinations["lambda"],
): Channel<"lambda"> {
  return toDestination(functions, async ({ arn }, message) => {
    const Payload = JSON.stringify(deliveredAlert(message));
    const { FunctionError } = await lambdaFor(arn).send(new InvokeCommand({ FunctionName: arn, Payload }));
    return FunctionError ? { is: "failing", reason: "The function failed. Its logs say why." } : { is: "sent" };
  });
}
