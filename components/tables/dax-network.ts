import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import type { Awsx } from "./dax-awsx";

export interface Network {
  vpcId: pulumi.Input<string>;
  subnetIds: pulumi.Input<pulumi.Input<string>[]>;
  /** What must stand for as long as the functions call out. */
  wayOut?: pulumi.Resource[];
}

interface SecurityGroups {
  cluster: aws.ec2.SecurityGroup;
  functions: aws.ec2.SecurityGroup;
  rules: pulumi.Resource[];
}

const DAX_TLS_PORT = 9111;
const HTTPS_PORT = 443;

/** DynamoDB is reached through a gateway endpoint, which is free, and the other services through NAT. */
export function newNetwork(parent: pulumi.Resource, name: string, awsx: Awsx): Network {
  const vpc = new awsx.ec2.Vpc(
    name,
    {
      // Some regions offer no more than two.
      numberOfAvailabilityZones: 2,
      natGateways: { strategy: "OnePerAz" },
      subnetStrategy: "Auto",
      enableDnsHostnames: true,
      enableDnsSupport: true,
    },
    { parent },
  );
  const gateway = new aws.ec2.VpcEndpoint(
    `${name}-dynamodb`,
    {
      vpcId: vpc.vpcId,
      vpcEndpointType: "Gateway",
      serviceName: pulumi.interpolate`com.amazonaws.${aws.getRegionOutput({}, { parent }).region}.dynamodb`,
      routeTableIds: vpc.routeTables.apply((tables) => pulumi.all(tables.map(({ id }) => id))),
    },
    { parent },
  );
  return { vpcId: vpc.vpcId, subnetIds: vpc.privateSubnetIds, wayOut: [vpc, gateway] };
}

/** Only the functions may reach the cluster, nothing may reach the functions, and only HTTPS leaves either. */
export function securityGroups(parent: pulumi.Resource, name: string, { vpcId }: Network): SecurityGroups {
  const opts = { parent };
  const tcp = (port: number) => ({ ipProtocol: "tcp", fromPort: port, toPort: port });
  const cluster = new aws.ec2.SecurityGroup(`${name}-cluster`, { vpcId, description: "DAX cluster" }, opts);
  const functions = new aws.ec2.SecurityGroup(`${name}-functions`, { vpcId, description: "DAX clients" }, opts);
  const rules = [
    new aws.vpc.SecurityGroupIngressRule(
      `${name}-from-functions`,
      { ...tcp(DAX_TLS_PORT), securityGroupId: cluster.id, referencedSecurityGroupId: functions.id },
      opts,
    ),
    new aws.vpc.SecurityGroupEgressRule(
      `${name}-to-cluster`,
      { ...tcp(DAX_TLS_PORT), securityGroupId: functions.id, referencedSecurityGroupId: cluster.id },
      opts,
    ),
    ...Object.entries({ cluster, functions }).map(
      ([member, { id }]) =>
        new aws.vpc.SecurityGroupEgressRule(
          `${name}-${member}-https`,
          { ...tcp(HTTPS_PORT), securityGroupId: id, cidrIpv4: "0.0.0.0/0" },
          opts,
        ),
    ),
  ];
  return { cluster, functions, rules };
}
