import type { SQSBatchResponse, SQSEvent } from "aws-lambda";
import { inParallel } from "../execution/batches";
import type { DeliveryRecord } from "../model/alert";
import { errorName } from "../model/errors";
import { sesReportOf } from "../rules/ses-reports";
import type { Store } from "../store/store";
import { deliveryIdOf } from "./alert-context";
import type { Delivering } from "./delivering";

type Reporting = Pick<Delivering, "store" | "clock" | "telemetry">;

/** SES publishes this line, which is no JSON, when it is given the topic. */
const SES_GREETING = /^Successfully validated SNS topic/;

/** The bounce may come before the record of its send. That record then finds its place taken, and is dropped. */
async function recordBounce(store: Store, alertId: string, address: string): Promise<void> {
  const id = deliveryIdOf({ type: "email", address });
  for (;;) {
    const [stored] = await store.alerts.byId([alertId]);
    const old = stored?.deliveries.get(id);
    if (!stored || old?.status === "failed") return;
    const bounced: DeliveryRecord = {
      target: "email",
      to: old?.to ?? address,
      status: "failed",
      attempts: old?.status === "sent" ? old.attempts : (old?.attempts ?? 0) + 1,
      reason: "The mail bounced: the address does not exist, or refuses mail for good.",
    };
    if (await store.alerts.recordDelivery(alertId, id, bounced, old)) return;
  }
}

async function takeReport({ store, clock, telemetry }: Reporting, body: string): Promise<void> {
  const report = SES_GREETING.test(body) ? undefined : sesReportOf(JSON.parse(body), clock.now());
  if (!report) return;
  const { addresses, dead, alertId } = report;
  for (const address of addresses) {
    await store.deadAddresses.add(address, dead);
    if (alertId && dead.cause === "bounce") await recordBounce(store, alertId, address);
    telemetry.count("DeadAddresses", { cause: dead.cause });
  }
}

/** Stops mail to each address of which SES reports a hard bounce or a complaint. */
export async function takeSesReports(reporting: Reporting, { Records }: SQSEvent): Promise<SQSBatchResponse> {
  const batchItemFailures: SQSBatchResponse["batchItemFailures"] = [];
  await inParallel(Records, Records.length, ({ messageId, body }) =>
    takeReport(reporting, body).catch((error) => {
      batchItemFailures.push({ itemIdentifier: messageId });
      reporting.telemetry.count("Failures");
      // An error's name only: its message may quote the address.
      reporting.telemetry.log("error", "A report from SES will come again", { messageId, error: errorName(error) });
    }),
  );
  return { batchItemFailures };
}
