import * as aws from "@pulumi/aws";
import { type ResourceValidationPolicy, validateResourceOfType } from "@pulumi/policy";
import { LINK_ROUTES } from "../runtime/model/link";
import { inProduction, productionConfig } from "./production";

/** By its name too, so that a route of yours does not pass because it has the same path. */
const servesLinks = (resourceName: string, key: string): boolean =>
  LINK_ROUTES.some(({ name, routeKey }) => routeKey === key && resourceName.endsWith(`-links-${name}`));

export const routeAuthorizer: ResourceValidationPolicy = {
  name: "route-authorizer",
  description: "Each route but a browser's preflight and the links in messages has an authorizer.",
  configSchema: {
    properties: {
      publicRoutes: {
        description: 'The keys of routes that anyone may call, such as "GET /health".',
        type: "array",
        items: { type: "string" },
        default: [],
      },
    },
  },
  validateResource: validateResourceOfType(aws.apigatewayv2.Route, (route, { getConfig, name }, report) => {
    if ((route.authorizationType ?? "NONE") !== "NONE") return;
    // The signed token in the path is the authorization.
    if (servesLinks(name, route.routeKey)) return;
    const { publicRoutes = [] } = getConfig<{ publicRoutes?: string[] }>();
    // A browser sends no credentials with a preflight.
    if (route.routeKey.startsWith("OPTIONS ") || publicRoutes.includes(route.routeKey)) return;
    report(`authorizationType: Anyone may call "${route.routeKey}". Give AWS_IAM, JWT or CUSTOM.`);
  }),
};

export const apiThrottling: ResourceValidationPolicy = {
  name: "api-throttling",
  description: "An API's stage limits its rate and its burst.",
  validateResource: validateResourceOfType(aws.apigatewayv2.Stage, (stage, _, report) => {
    for (const limit of ["throttlingRateLimit", "throttlingBurstLimit"] as const) {
      if ((stage.defaultRouteSettings?.[limit] ?? 0) > 0) continue;
      report(`defaultRouteSettings.${limit}: It is missing or 0. Give a limit above 0.`);
    }
  }),
};

export const noCorsWildcard: ResourceValidationPolicy = {
  name: "api-no-cors-wildcard",
  description: "In production, an API names each origin that may call it.",
  configSchema: productionConfig,
  validateResource: validateResourceOfType(aws.apigatewayv2.Api, (api, args, report) => {
    if (!inProduction(args)) return;
    for (const origin of api.corsConfiguration?.allowOrigins ?? []) {
      if (!origin.includes("*")) continue;
      report(`corsConfiguration.allowOrigins: "${origin}" lets in sites that you do not know. Name each origin.`);
    }
  }),
};
