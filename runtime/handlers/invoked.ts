import { Logger } from "@aws-lambda-powertools/logger";
import { Metrics } from "@aws-lambda-powertools/metrics";
import type { Context } from "aws-lambda";
import { systemClock } from "../execution/clock";
import type { Invocation } from "../execution/invocation";
import { type Counter, type Dimensions, METRICS_NAMESPACE, type Telemetry } from "../execution/telemetry";
import { closeIdleConnections } from "./connections";

/** Time for calls in flight to finish, and for the answer. */
const MARGIN_MS = 10_000;

// The function's name tells deployments apart.
const serviceName = process.env.AWS_LAMBDA_FUNCTION_NAME;
const logger = new Logger({ serviceName });
const metrics = new Metrics({ namespace: METRICS_NAMESPACE, serviceName });
let isCold = true;

/** Sums counts, so that a batch writes a line for each set of dimensions rather than for each record. */
function collectTelemetry(requestId: string): Telemetry & { flush(): void } {
  const groups = new Map<string, { dimensions: Dimensions; counts: Map<Counter, number> }>();
  return {
    count(name, dimensions = {}, amount = 1) {
      if (amount === 0) return;
      const key = JSON.stringify(dimensions);
      const group = groups.get(key) ?? { dimensions, counts: new Map<Counter, number>() };
      groups.set(key, group);
      group.counts.set(name, (group.counts.get(name) ?? 0) + amount);
    },
    time: (name, ms) => void metrics.addMetric(name, "Milliseconds", ms),
    log: (level, message, fields) => logger[level](message, { requestId, ...fields }),
    flush() {
      if (metrics.hasStoredMetrics()) metrics.publishStoredMetrics();
      for (const { dimensions, counts } of groups.values()) {
        for (const [name, value] of Object.entries(dimensions)) metrics.addDimension(name, value);
        for (const [name, amount] of counts) metrics.addMetric(name, "Count", amount);
        metrics.publishStoredMetrics();
      }
    },
  };
}

/** Makes a Lambda handler of a function that takes an `Invocation`. */
export function invoked<Payload, Answer>(
  handle: (invocation: Invocation, payload: Payload) => Promise<Answer>,
): (payload: Payload, context: Context) => Promise<Answer> {
  return async (payload, context) => {
    closeIdleConnections();
    const requestId = context.awsRequestId;
    const telemetry = collectTelemetry(requestId);
    if (isCold) telemetry.count("ColdStarts");
    isCold = false;
    const deadline = Date.now() + context.getRemainingTimeInMillis() - MARGIN_MS;
    try {
      return await handle(
        { requestId, clock: systemClock, outOfTime: () => Date.now() > deadline, telemetry },
        payload,
      );
    } finally {
      telemetry.flush();
    }
  };
}
