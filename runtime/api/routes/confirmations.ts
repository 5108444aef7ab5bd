import * as z from "zod";
import { confirm } from "../../management/confirmations";
import { Confirmation } from "../../model/confirmation";
import { userNamed } from "../authorization";
import { newRoutes } from "../context";
import { body, byId, forUsers, json, writeRefusals } from "../declare";

const Confirmed = z.object({ type: z.enum(["email", "sms"]), address: z.string() });

export const confirmationRoutes = newRoutes();

confirmationRoutes.openapi(
  {
    method: "post",
    path: "/users/{id}/confirmations",
    operationId: "confirmAddress",
    summary: "Confirm an address for all of a user's subscriptions, with the code that it was sent",
    ...forUsers,
    request: { params: byId, body: body(Confirmation) },
    responses: { 200: json(Confirmed, "The address that is now confirmed"), ...writeRefusals },
  },
  async (c) => {
    const given = c.req.valid("json");
    await confirm(c.env.services, userNamed(c.env, c.req.valid("param").id), given);
    return c.json({ type: given.type, address: given.address }, 200);
  },
);
