import * as aws from "@pulumi/aws";

new aws.sqs.Queue("twice");
new aws.sqs.Queue("twice");
