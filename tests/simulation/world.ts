import { cancellation, failure, Tables, tableSettings } from "../../bench/stand-in/tables";
import { openStore } from "../../runtime/store/store";
import type { Entry, History, Request, Send } from "./history";
import type { Random } from "./random";
import { type Faults, JUMP_MS, START } from "./scenario";
import { Scheduler } from "./scheduler";

const LATENCIES_MS = [1, 1, 2, 3, 5, 8, 20, 90];
const WRITES = ["put", "update", "delete", "transactWrite"];
const INJECTED = /Throttl(ing|ed)Exception|TimeoutError|near its time limit|leaving keys unread/;

/** What all invocations share. */
export class World {
  readonly clock = new Scheduler(START);
  readonly history: History = [];
  readonly tally: Record<string, number> = {};
  readonly tables = new Tables(({ doc }) => {
    const { alertId, subscriptionId: subscription, userId: user, principalValue: device, attributes } = JSON.parse(doc);
    const { kind, time, eventName } = JSON.parse(doc);
    const sinceStart = Date.parse(time) - START;
    const times = { time: sinceStart - Math.round(sinceStart / JUMP_MS) * JUMP_MS, invokedAt: this.caller.invokedAt };
    const about = { subscription, user, device, eventName, reading: attributes.reading };
    this.note({ is: "alert", alertId, kind, ...times, ...about });
    this.count(kind);
    this.onAlert(alertId);
  });
  /** What has been written to watch pages since the setup. A write that only moves a page's due key adds nothing. */
  readonly pageStates = new Set<string>();
  onAlert = (_alertId: string) => {};
  /** Whose call is taking effect. */
  caller?: Run;
  latenciesMs = LATENCIES_MS;
  /** None during the setup. */
  faults?: Faults;
  /** Each call has two steps at which its caller can die: before its effect, and before its answer. */
  steps = 0;

  constructor(
    readonly random: Random,
    readonly crashAtStep?: number,
  ) {}

  note(entry: Entry) {
    this.history.push({ ...entry, at: this.clock.now() - START });
    this.count(entry.is);
  }

  count(name: string) {
    this.tally[name] = (this.tally[name] ?? 0) + 1;
  }

  strikes(fault: keyof Faults) {
    const struck = this.faults !== undefined && this.random.chance(this.faults[fault]);
    if (struck) this.count(fault);
    return struck;
  }

  /** An error that no injected fault accounts for is a finding, even if a retry gets past it. */
  noteError(text: string) {
    if (!INJECTED.test(text)) this.note({ is: "broken", reason: text });
  }

  deliveriesOf(alertId: string) {
    const { deliveries } = this.tables.get({ TableName: "alerts", Key: { pk: alertId } }).Item;
    return Object.entries(deliveries).map(([id, record]) => ({ id, ...JSON.parse(record) }));
  }

  /** Runs one invocation. Undefined if it threw or crashed. */
  async invoke<T>(work: (run: Run) => Promise<T>): Promise<{ answer: T } | undefined> {
    const run = new Run(this);
    const finished = work(run).then(
      (answer) => ({ answer }),
      (error) => void this.noteError(String(error)),
    );
    const result = await Promise.race([finished, run.crash]);
    for (const send of run.sends) {
      if (this.deliveriesOf(send.alertId).some(({ to, status }) => to === send.to && status === "sent")) continue;
      if (run.crashed) send.doubt ??= "a crash came before its record";
      if (run.unwritten.has(send.alertId)) send.doubt ??= "its record could not be written";
    }
    return result;
  }

  /** People make one change at a time, and ask again until it is acknowledged. */
  async askUntilAcknowledged(request: Request, work: (run: Run) => Promise<unknown>) {
    for (let acknowledged = false; !acknowledged; ) {
      this.note({ is: "began", request });
      acknowledged = (await this.invoke(work)) !== undefined;
      this.note({ is: "ended", request, acknowledged });
    }
  }
}

/** One invocation, and its unreliable way to the outside. */
export class Run {
  readonly sends: Send[] = [];
  /** The partition keys of the updates that the SDK gave up on. */
  readonly unwritten = new Set<string>();
  readonly crash = new Promise<undefined>((resolve) => {
    this.die = () => resolve(undefined);
  });
  crashed = false;
  readonly invokedAt: number;
  readonly context;
  declare private die: () => void;

  constructor(private readonly world: World) {
    const { clock, random } = world;
    this.invokedAt = clock.now() - START;
    const deadline = clock.now() + (world.strikes("hurry") ? random.between(0, 80) : 25_000);
    const methods = ["get", "batchGet", "query", "batchWrite", ...WRITES];
    const database = Object.fromEntries(methods.map((method) => [method, (input) => this.dynamoDb(method, input)]));
    const log = (level, _message, fields) => level === "error" && world.noteError(`${fields.error}: ${fields.cause}`);
    this.context = {
      requestId: `request-${world.steps}`,
      clock,
      outOfTime: () => clock.now() >= deadline,
      telemetry: { count() {}, time() {}, log },
      store: openStore({ ...tableSettings, database, clock }),
    };
  }

  /** One request. Others run before its effect, and again before its answer. */
  async call<T>(effect: () => T, onLostAnswer = () => {}): Promise<T> {
    await this.travel();
    if (this.world.strikes("throttle")) throw failure("ThrottlingException");
    let answer: T;
    try {
      this.world.caller = this;
      answer = effect();
    } catch (error) {
      if (error instanceof SyntaxError) this.world.note({ is: "broken", reason: error.message });
      await this.travel();
      throw error;
    }
    await this.travel();
    if (!this.world.strikes("lostAnswer")) return answer;
    onLostAnswer();
    throw failure("TimeoutError");
  }

  private async travel() {
    const { world } = this;
    if (!world.faults) return;
    await world.clock.sleep(world.random.pick(world.latenciesMs));
    if (!this.crashed && (world.steps++ === world.crashAtStep || world.strikes("crash"))) {
      this.crashed = true;
      this.die();
    }
    // A dead function runs no catch block either.
    if (this.crashed) await new Promise(() => {});
  }

  /** With the SDK's own retries, which give up far sooner here so that the code meets the errors. */
  private async dynamoDb(method: string, input) {
    const { world } = this;
    let committed = false;
    const effect = () => {
      // The SDK gives a transaction a token, so its repeat succeeds and does nothing. A lone write runs again.
      if (committed) return {};
      if (WRITES.includes(method) && world.strikes("conflict")) {
        const codes = input.TransactItems?.map((_, at) => (at === 0 ? "TransactionConflict" : "None"));
        throw codes ? cancellation(codes) : failure("TransactionConflictException");
      }
      const answer = world.tables[method](input, () => world.strikes("unprocessed"));
      for (const { Item } of input.TransactItems?.map(({ Put }) => Put ?? {}) ?? [input]) {
        if (world.faults && Item?.sk === "type:W")
          world.pageStates.add(Item.doc.replaceAll(/,"dueAt":[\d.]+|"dueAt":[\d.]+,?/g, ""));
      }
      committed = method === "transactWrite";
      return answer;
    };
    for (;;) {
      try {
        return await this.call(effect);
      } catch (error) {
        if (!INJECTED.test(error.name)) throw error;
        if (world.random.chance(0.6)) continue;
        if (method === "update") this.unwritten.add(input.Key.pk);
        throw error;
      }
    }
  }
}
