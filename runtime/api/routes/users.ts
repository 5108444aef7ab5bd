import { assertUserFitsInAPath, erase, matches } from "../../management/users";
import { Name } from "../../model/fields";
import { exactObject } from "../../model/parse";
import { Preferences } from "../../model/preferences";
import { userNamed } from "../authorization";
import { newRoutes } from "../context";
import { body, byId, forUsers, gone, json, pageOf, pageRequest, paging, refusals, writeRefusals } from "../declare";
import { SubscriptionView, subscriptionViews } from "../views/subscription";

const filter = { principal: Name.optional(), principalValue: Name.optional() };

export const userRoutes = newRoutes();

userRoutes.openapi(
  {
    method: "get",
    path: "/users/{id}/subscriptions",
    operationId: "listUserSubscriptions",
    summary: "List a user's subscriptions",
    ...forUsers,
    request: { params: byId, query: exactObject({ ...paging, ...filter }) },
    responses: { 200: pageOf(SubscriptionView), ...refusals },
  },
  async (c) => {
    const { services } = c.env;
    const query = c.req.valid("query");
    const listing = services.store.subscriptions.ofUser(userNamed(c.env, c.req.valid("param").id));
    const page = await listing.page(pageRequest(c.env, query), async (found) =>
      (await subscriptionViews(services, found)).map((view) =>
        view && matches(query, view.eventSource.principal, view.principalValue) ? view : undefined,
      ),
    );
    return c.json(page, 200);
  },
);

userRoutes.openapi(
  {
    method: "delete",
    path: "/users/{id}/subscriptions",
    operationId: "deleteUserSubscriptions",
    summary: "Delete a user's subscriptions",
    ...forUsers,
    request: { params: byId, query: exactObject(filter) },
    responses: { 204: gone, ...refusals },
  },
  async (c) => {
    await erase(c.env.services, userNamed(c.env, c.req.valid("param").id), c.req.valid("query"));
    return c.body(null, 204);
  },
);

userRoutes.openapi(
  {
    method: "delete",
    path: "/users/{id}",
    operationId: "eraseUser",
    summary: "Erase a user's subscriptions, alerts, preferences and endpoints",
    ...forUsers,
    request: { params: byId },
    responses: { 204: gone, ...refusals },
  },
  async (c) => {
    await erase(c.env.services, userNamed(c.env, c.req.valid("param").id));
    return c.body(null, 204);
  },
);

userRoutes.openapi(
  {
    method: "get",
    path: "/users/{id}/preferences",
    operationId: "getPreferences",
    summary: "Read a user's locale, time zone, quiet hours and daily limits",
    ...forUsers,
    request: { params: byId },
    responses: { 200: json(Preferences, "The preferences"), ...refusals },
  },
  async (c) => c.json(await c.env.services.store.users.preferencesOf(userNamed(c.env, c.req.valid("param").id)), 200),
);

userRoutes.openapi(
  {
    method: "put",
    path: "/users/{id}/preferences",
    operationId: "putPreferences",
    summary: "Replace a user's preferences",
    ...forUsers,
    request: { params: byId, body: body(Preferences) },
    responses: { 200: json(Preferences, "The preferences"), ...writeRefusals },
  },
  async (c) => {
    const { store } = c.env.services;
    const preferences = c.req.valid("json");
    const userId = userNamed(c.env, c.req.valid("param").id);
    await assertUserFitsInAPath(c.env.services, "id", userId);
    await store.commit([store.users.putPreferences(userId, preferences)]);
    return c.json(preferences, 200);
  },
);
