import * as z from "zod";
import { Alert, DeliverySummary } from "../../model/alert";
import { isoTime } from "../../model/time";
import type { StoredAlert } from "../../store/alerts";

export const AlertView = Alert.extend({
  deliveries: z.array(DeliverySummary),
  acknowledgedAt: z.string().optional(),
}).meta({
  id: "Alert",
});

/** Parsing leaves out what only the dispatcher needs. */
export function alertView({ alert, deliveries, acknowledgedAt }: StoredAlert): z.output<typeof AlertView> {
  const sorted = [...deliveries.values()].sort((a, b) => a.target.localeCompare(b.target) || a.to.localeCompare(b.to));
  return AlertView.parse({ ...alert, deliveries: sorted, acknowledgedAt: acknowledgedAt && isoTime(acknowledgedAt) });
}
