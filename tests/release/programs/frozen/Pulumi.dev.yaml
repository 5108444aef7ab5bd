# For trying things out: `pulumi destroy` removes everything, subscriptions and alerts included.
config:
  pulumi-event-notifications:protect: false
  pulumi-event-notifications:forceDestroy: true
  pulumi-event-notifications:debugRoutes: true
  pulumi-event-notifications:logRetentionDays: 7
  pulumi-event-notifications:monitoring: false
  pulumi-event-notifications:restSources:
    tables: ["dev-*"]
    topics: ["dev/#"]
  pulumi-event-notifications:targets:
    tables: ["alerts-*"]
