import type * as pulumi from "@pulumi/pulumi";

/** Whose tokens are accepted, by the user API and by live alerts. */
export interface TokenArgs {
  /**
   * The OpenID issuer of your users' tokens. A token's `sub` is the user's id. It must answer while you deploy, since
   * API Gateway then fetches its `/.well-known/openid-configuration`.
   * @example pulumi.interpolate`https://${pool.endpoint}` // a Cognito user pool
   */
  issuer: pulumi.Input<string>;
  /** The client ids whose tokens are accepted. */
  audience: pulumi.Input<string>[];
}
