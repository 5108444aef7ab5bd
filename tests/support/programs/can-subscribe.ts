// A service whose users' rights come from an inline callback, which uses a captured value and a package.
// It also declares an event with a translation.
import * as pulumi from "@pulumi/pulumi";
import { distance } from "fastest-levenshtein";
import {
  EventSourceIntegration,
  NotificationService,
  type SubscribeRequest,
  type UsersArgs,
} from "../../../components";

const config = new pulumi.Config();
const owners: Record<string, string> = { "bowl-1": "ana" };

const service = new NotificationService("alerts", {
  protect: false,
  targets: config.getObject("targets"),
  users: {
    ...config.requireObject<UsersArgs>("users"),
    canSubscribe: async (request: SubscribeRequest) => {
      const { userId, principalValue, claims } = request;
      if (principalValue === "broken") throw new Error("The registry is down.");
      if (principalValue === "vague") return JSON.parse('"yes"');
      if (principalValue === "described") {
        return claims.expected === [request.eventSourceId, request.eventId, request.principal].join(" ");
      }
      if (principalValue === "both forms") {
        const told = [claims.rooms, claims.verified, request.tokenClaims?.rooms, request.tokenClaims?.verified];
        return JSON.stringify(told) === '["[a b]","true",["a b"],true]';
      }
      return distance(owners[principalValue] ?? "", userId) === 0;
    },
  },
});

new EventSourceIntegration("bowls", {
  processor: service.processor,
  principal: "thingName",
  events: { silent: { name: "Silent", absentFor: "1h", translations: { fr: { name: "Muette" } } } },
});

export const apiUrl = service.apiUrl;
export const userApiUrl = service.userApiUrl;
export const functions = {
  userApi: service.processor.functions.userApi?.name,
  canSubscribe: service.processor.functions.canSubscribe?.name,
};
