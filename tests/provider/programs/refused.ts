// Two mistakes that the compiler lets through.
import * as aws from "@pulumi/aws";

// With Pulumi's suffix, the name has one character too many.
new aws.iam.Role("x".repeat(57), { assumeRolePolicy: { Version: "2012-10-17", Statement: [] } });
new aws.sqs.Queue("doubly-encrypted", { sqsManagedSseEnabled: true, kmsMasterKeyId: "alias/aws/sqs" });
