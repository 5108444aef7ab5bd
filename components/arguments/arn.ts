import type * as pulumi from "@pulumi/pulumi";

/** A resource, or just its ARN as `{ arn }`. */
export interface ArnArgs {
  arn: pulumi.Input<string>;
}
