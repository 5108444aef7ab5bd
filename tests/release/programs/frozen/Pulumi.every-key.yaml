config:
  pulumi-event-notifications:protect: true
  pulumi-event-notifications:forceDestroy: false
  pulumi-event-notifications:debugRoutes: true
  pulumi-event-notifications:alertRetentionDays: 30
  pulumi-event-notifications:kmsKeyArn: arn:aws:kms:eu-west-1:111122223333:key/1234abcd-12ab-34cd-56ef-1234567890ab
  pulumi-event-notifications:logRetentionDays: 14
  pulumi-event-notifications:memoryMb: 1024
  pulumi-event-notifications:tags:
    team: bowls
  pulumi-event-notifications:tracing: true
  pulumi-event-notifications:monitoring: true
  pulumi-event-notifications:alarmTopicArn: arn:aws:sns:eu-west-1:111122223333:on-call
  pulumi-event-notifications:dax:
    vpc:
      vpcId: vpc-1
      subnetIds:
        - subnet-1
        - subnet-2
    nodeType: dax.t3.small
    nodes: 3
    ttlSeconds: 5
  pulumi-event-notifications:restSources:
    tables:
      - shop-*
    topics:
      - shop/#
  pulumi-event-notifications:targets:
    mqttPrefix: news/
    sms: true
    tables:
      - alerts-*
    platformApplications:
      - arn:aws:sns:eu-west-1:111122223333:app/GCM/shop
    emailSender: alerts@example.org
    webhookHosts:
      - hooks.example.org
  pulumi-event-notifications:users:
    issuer: https://id.example.org
    audience:
      - web-app
    principalsClaim: things
    corsOrigins:
      - https://app.example.org
  pulumi-event-notifications:live: true
  pulumi-event-notifications:throttling:
    rateLimit: 50
    burstLimit: 100
