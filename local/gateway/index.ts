import { LambdaClient } from "@aws-sdk/client-lambda";
import { SESv2Client } from "@aws-sdk/client-sesv2";
import { SNSClient } from "@aws-sdk/client-sns";
import { clientConfigFor, standInSignature } from "../account";
import { type HttpRequest, jsonReply, type Reply, relay, type Service, serve } from "../loopback";
import { type AwsError, type AwsSuccess, awsReply } from "./aws-reply";
import { readAwsRequest } from "./aws-request";
import { CallLog, type RecordedCall } from "./call-log";
import { type Caller, identifyCaller } from "./callers";
import { mappingsIn } from "./mappings";
import { messagesOf, type SentMessage } from "./outbox";
import { answerOptOutCheck, publishMailEvents } from "./stand-ins";

/**
 * What becomes of a call. An error or a body answers it without AWS; "lose-answer" lets AWS carry it out and then
 * cuts the connection; `undefined` lets it through.
 */
export type Verdict = AwsError | AwsSuccess | "lose-answer" | undefined;

/** Sees each attempt of each call that a function makes. The call waits for as long as this does. */
export type Interceptor = (call: RecordedCall) => Verdict | Promise<Verdict>;

export interface Gateway extends Service {
  outboxUrl: string;
  callsUrl: string;
  /** Interceptors run in the order in which they were added, until one gives a verdict. Returns its undo. */
  intercept(interceptor: Interceptor): () => void;
  /** Gives functions short names, from a map of each short name to the function's name in AWS. */
  labelFunctions(names: Record<string, string>): void;
}

/** MiniStack tells IAM neither a mail's identity nor its sender, so it would refuse any grant that names them. */
function asTheAccount(request: HttpRequest): HttpRequest {
  const { "x-amz-security-token": _, ...headers } = request.headers;
  return { ...request, headers: { ...headers, authorization: standInSignature("ses") } };
}

/** A proxy between the functions and MiniStack that records their calls and the messages that those send. */
export async function startGateway(awsEndpoint: string): Promise<Gateway> {
  const lambda = new LambdaClient(clientConfigFor(awsEndpoint));
  const sns = new SNSClient(clientConfigFor(awsEndpoint));
  const ses = new SESv2Client(clientConfigFor(awsEndpoint));
  const callers = new Map<string, Caller | undefined>();
  const labels = new Map<string, string>();
  const label = (functionName: string): string => labels.get(functionName) ?? functionName;
  const interceptors = new Set<Interceptor>();
  const calls = new CallLog(label);
  const mappedFunctions = new Map<unknown, string>();
  const outbox: SentMessage[] = [];

  const reports = new Map<string, () => unknown>([
    ["/_local/outbox", () => outbox],
    ["/_local/calls", () => calls.counts()],
    ["/_local/calls/distinct", () => calls.distinct()],
  ]);

  async function verdictOn(call: RecordedCall): Promise<Verdict> {
    for (const interceptor of interceptors) {
      const verdict = await interceptor(call);
      if (verdict !== undefined) return verdict;
    }
    return undefined;
  }

  async function proxy(request: HttpRequest): Promise<Reply | "drop"> {
    const aws = readAwsRequest(request);
    const { accessKey, action, input } = aws;
    if (!callers.has(accessKey)) callers.set(accessKey, await identifyCaller(lambda, accessKey));
    const caller = callers.get(accessKey);
    if (!caller) return relay(awsEndpoint, request);

    calls.add({ function: caller.name, action, input, mappedFunction: mappedFunctions.get(input.UUID) });
    const verdict = (await verdictOn({ function: label(caller.name), action, input })) ?? answerOptOutCheck(aws);
    if (typeof verdict === "object") return awsReply(aws.protocol, verdict);

    const reply = await relay(awsEndpoint, action === "ses:SendEmail" ? asTheAccount(request) : request);
    if (reply.status < 300 && !reply.headers["x-amz-function-error"]) {
      for (const { UUID, FunctionArn } of mappingsIn(action, reply.body)) mappedFunctions.set(UUID, FunctionArn);
      const messages = await messagesOf(sns, caller, aws);
      outbox.push(...messages.map((message) => ({ time: new Date().toISOString(), ...message })));
      await publishMailEvents(ses, sns, aws);
    }
    return verdict === "lose-answer" ? "drop" : reply;
  }

  const server = await serve(async (request) => {
    const report = reports.get(request.target);
    return report ? jsonReply(report()) : proxy(request);
  });

  return {
    url: server.url,
    outboxUrl: `${server.url}/_local/outbox`,
    callsUrl: `${server.url}/_local/calls`,
    intercept(interceptor) {
      interceptors.add(interceptor);
      return () => void interceptors.delete(interceptor);
    },
    labelFunctions(names) {
      for (const [short, name] of Object.entries(names)) labels.set(name, short);
    },
    async stop() {
      await server.stop();
      lambda.destroy();
      sns.destroy();
      ses.destroy();
    },
  };
}
