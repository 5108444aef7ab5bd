import { Worker } from "node:worker_threads";
import type { PoolRunnerInitializer } from "vitest/node";

// Each run leaves a listener behind in the thread, so a thread does not serve for ever.
const runsPerThread = 100;

let thread: Worker | undefined;
let runs = 0;

function startThread(env: NodeJS.ProcessEnv, execArgv: string[]): Worker {
  const options = { env, execArgv: [...execArgv, "--no-warnings"] };
  return new Worker(new URL("./warm-worker.mjs", import.meta.url), options);
}

/** Vitest's own pools start a thread for each mutant, and loading the libraries there takes far longer than the tests. */
export const warmPool: PoolRunnerInitializer = {
  name: "warm",
  createPoolWorker({ env, execArgv }) {
    if (thread === undefined || ++runs % runsPerThread === 0) {
      void thread?.terminate();
      thread = startThread(env, execArgv);
    }
    const worker = thread;
    return {
      name: "warm",
      on: (event, listener) => void worker.on(event, listener),
      off: (event, listener) => void worker.off(event, listener),
      send: (message) => worker.postMessage(message),
      deserialize: (message) => message,
      start: async () => {},
      stop: async () => void worker.removeAllListeners("message").removeAllListeners("error").unref(),
    };
  },
};
