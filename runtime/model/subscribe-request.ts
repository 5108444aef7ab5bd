/** What `canSubscribe` is asked. */
export interface SubscribeRequest {
  /** The token's `sub`. */
  userId: string;
  /** The token's claims, as API Gateway passes them: all as text, so the lists `["a b"]` and `["a", "b"]` look alike. */
  claims: Record<string, unknown>;
  /**
   * The claims as the issuer wrote them, with their lists, numbers and booleans. Decide by these. They are missing if
   * the request does not show which token was verified.
   */
  tokenClaims?: Record<string, unknown>;
  eventSourceId: string;
  eventId: string;
  /** The attribute that names things in this source, such as `thingName`. */
  principal: string;
  /** The thing that the user wants to watch. */
  principalValue: string;
}
