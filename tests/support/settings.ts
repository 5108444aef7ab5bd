export const LAMBDA_ENVIRONMENT = {
  AWS_REGION: "eu-west-1",
  AWS_ACCESS_KEY_ID: "dummy-id",
  AWS_SECRET_ACCESS_KEY: "dummy-secret",
  AWS_SESSION_TOKEN: "dummy-session",
  AWS_ENDPOINT_URL: "http://127.0.0.1",
  AWS_EC2_METADATA_DISABLED: "true",
};

export const PUSH_APPLICATION = "arn:aws:sns:eu-west-1:000000000000:app/GCM/feeders";

export const targetSettings = {
  mqttPrefix: "alerts/",
  sms: true,
  tables: [],
  platformApplications: [PUSH_APPLICATION],
  emailTopicArnPrefix: "arn:aws:sns:eu-west-1:000000000000:alerts-email-",
  webhookHosts: [],
  secretsKeyArn: "arn:aws:kms:eu-west-1:000000000000:key/secrets",
  destinations: { sns: {}, sqs: {}, lambda: {} },
};
