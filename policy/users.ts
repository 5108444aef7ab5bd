import * as aws from "@pulumi/aws";
import { type ResourceValidationPolicy, validateResourceOfType } from "@pulumi/policy";
import { USER_API_DESCRIPTIONS } from "../components/names";

export const confirmedAddresses: ResourceValidationPolicy = {
  name: "user-api-confirms-addresses",
  description: "A phone number or email address that a user adds is confirmed before it gets alerts.",
  enforcementLevel: "advisory",
  validateResource: validateResourceOfType(aws.lambda.Function, ({ description }, _, report) => {
    if (description !== USER_API_DESCRIPTIONS.trusting) return;
    report("users.confirmAddresses: It is off, so a signed-in user can have alerts sent to strangers. Set it to true.");
  }),
};
