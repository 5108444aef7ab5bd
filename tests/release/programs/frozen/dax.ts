import * as aws from "@pulumi/aws";
import { NotificationService } from "pulumi-event-notifications";
const [vpcId, subnetIds] = ["vpc-1", ["subnet-1", "subnet-2"]];
export const inNewVpc = () => new NotificationService("alerts", { dax: {} }); // in a new VPC
new NotificationService("alerts", { dax: { vpc: { vpcId, subnetIds } } }); // in yours
