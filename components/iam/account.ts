import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";

/** Where a component is deployed. */
export interface Account {
  id: pulumi.Output<string>;
  partition: pulumi.Output<string>;
  /** The ARN of a resource in this account and region. */
  arn(service: string, resource: pulumi.Input<string>): pulumi.Output<string>;
}

export function lookUpAccount(parent: pulumi.Resource): Account {
  const id = aws.getCallerIdentityOutput({}, { parent }).accountId;
  const { partition } = aws.getPartitionOutput({}, { parent });
  const { region } = aws.getRegionOutput({}, { parent });
  return {
    id,
    partition,
    arn: (service, resource) => pulumi.interpolate`arn:${partition}:${service}:${region}:${id}:${resource}`,
  };
}

export function tableArns(account: Account, names: pulumi.Input<string>[]): pulumi.Output<string>[] {
  return names.map((name) => account.arn("dynamodb", pulumi.interpolate`table/${name}`));
}
