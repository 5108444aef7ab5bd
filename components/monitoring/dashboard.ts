import { type Counter, METRICS_NAMESPACE } from "../../runtime/execution/telemetry";
import {
  capped,
  errors,
  exhaustedBatches,
  failures,
  iteratorAges,
  lambdaMetric,
  type Metric,
  ownMetric,
  queueDepth,
  type Watched,
} from "./metrics";

const PERIOD_SECONDS = 300;

function line({ namespace, metricName, dimensions, stat }: Metric): unknown[] {
  return [namespace, metricName, ...Object.entries(dimensions).flat(), { stat }];
}

/** A line for each value that these dimensions have taken, so a new channel or reason needs no change here. */
function linesBy(metricName: Counter, service: string, dimensions: string[]): unknown[] {
  const schema = [METRICS_NAMESPACE, ...dimensions, "service"].join(",");
  const query = `{${schema}} MetricName="${metricName}" service="${service}"`;
  return [{ id: "found", expression: `SEARCH('${query}', 'Sum', ${PERIOD_SECONDS})` }];
}

export function dashboardBody(watched: Watched, region: string, alarms: string[]): string {
  const { processor, dispatcher, functions } = watched;
  const graphs: Record<string, unknown[][]> = {
    "Events and alerts": [ownMetric("Events", processor), ownMetric("Alerts", processor)].map(line),
    "Alerts raised by timers": [line(ownMetric("Alerts", watched.sweeper))],
    "Dropped events, by reason": [linesBy("Dropped", processor, ["reason"])],
    "Deliveries, by channel and result": [linesBy("Deliveries", dispatcher, ["channel", "result"])],
    "Capped messages": capped(watched).map(line),
    "From event to send (ms)": ["p50", "p99"].map((stat) => line(ownMetric("EventToSend", dispatcher, stat))),
    "Iterator age (ms)": iteratorAges(watched).map(line),
    "Waiting in queues": [watched.retries, watched.failedEvents, watched.deadLetters].map(queueDepth).map(line),
    "Errors and failures": [...errors(watched), ...failures(watched)].map(line),
    "Newly parked": [ownMetric("Parked", processor), exhaustedBatches(watched)].map(line),
    "Cold starts and throttles": functions
      .flatMap((name) => [ownMetric("ColdStarts", name), lambdaMetric("Throttles", name)])
      .map(line),
  };
  const widgets = Object.entries(graphs).map(([title, metrics]) => ({
    type: "metric",
    width: 8,
    height: 6,
    properties: { title, region, metrics, view: "timeSeries", period: PERIOD_SECONDS },
  }));
  const status = { type: "alarm", width: 24, height: 3, properties: { title: "Alarms", alarms } };
  return JSON.stringify({ widgets: [status, ...widgets] });
}
