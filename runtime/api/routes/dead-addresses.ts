import * as z from "zod";
import { DeadCause } from "../../model/dead-address";
import { Refusal } from "../../model/errors";
import { targetSchemas } from "../../model/target";
import { isoTime } from "../../model/time";
import { adminOf, newRoutes } from "../context";
import { gone, json, refusals } from "../declare";

const byAddress = z.object({ address: targetSchemas.email.shape.address });

const DeadAddressView = z
  .object({ cause: DeadCause, since: z.string(), until: z.string().describe("When mail is tried again.") })
  .meta({ id: "DeadAddress" });

export const deadAddressRoutes = newRoutes();

deadAddressRoutes.openapi(
  {
    method: "get",
    path: "/deadaddresses/{address}",
    operationId: "getDeadAddress",
    summary: "Say why mail to an address is stopped",
    request: { params: byAddress },
    responses: { 200: json(DeadAddressView, "What SES reported"), ...refusals },
  },
  async (c) => {
    const dead = await adminOf(c).store.deadAddresses.get(c.req.valid("param").address);
    if (!dead) throw new Refusal("notFound", "Mail to this address is not stopped.");
    return c.json({ cause: dead.cause, since: isoTime(dead.since), until: isoTime(dead.until) }, 200);
  },
);

deadAddressRoutes.openapi(
  {
    method: "delete",
    path: "/deadaddresses/{address}",
    operationId: "deleteDeadAddress",
    summary: "Let mail go to an address again",
    request: { params: byAddress },
    responses: { 204: gone, ...refusals },
  },
  async (c) => {
    const { store } = adminOf(c);
    await store.commit([store.deadAddresses.remove(c.req.valid("param").address)]);
    return c.body(null, 204);
  },
);
