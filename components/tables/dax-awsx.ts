import type * as aws from "@pulumi/aws";
import type * as pulumi from "@pulumi/pulumi";

interface VpcArgs {
  numberOfAvailabilityZones: number;
  natGateways: { strategy: "OnePerAz" };
  subnetStrategy: "Auto";
  enableDnsHostnames: boolean;
  enableDnsSupport: boolean;
}

interface Vpc extends pulumi.ComponentResource {
  vpcId: pulumi.Output<string>;
  privateSubnetIds: pulumi.Output<string[]>;
  routeTables: pulumi.Output<aws.ec2.RouteTable[]>;
}

/** Typed by hand, because Pulumi downloads four plugins for every project that has the package installed. */
export interface Awsx {
  ec2: { Vpc: new (name: string, args: VpcArgs, opts: pulumi.ComponentResourceOptions) => Vpc };
}

/** Undefined if the optional peer is not installed. */
export function loadAwsx(): Awsx | undefined {
  try {
    require.resolve("@pulumi/awsx");
  } catch {
    return undefined;
  }
  return require("@pulumi/awsx");
}
