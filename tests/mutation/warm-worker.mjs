import { parentPort } from "node:worker_threads";
import { init, runBaseTests, setupEnvironment } from "vitest/worker";

let lastRun;

/** A mutant in code that runs on import needs the modules loaded anew, and so does the mutant after it. */
const mutatesAtLoad = (run) => run?.providedContext.mutantActivation === "static";

init({
  post: (message) => parentPort.postMessage(message),
  on: (listener) => parentPort.on("message", listener),
  off: (listener) => parentPort.off("message", listener),
  setup: setupEnvironment,
  collectTests: (run, traces) => runBaseTests("collect", run, traces),
  runTests(run, traces) {
    Object.assign(globalThis.__stryker__ ?? {}, { activeMutant: undefined, hitCount: undefined });
    // The tests' own data is always made anew, since `runtime/` caches by object what a mutant worked out.
    const kept = [run, lastRun].some(mutatesAtLoad) ? /\/node_modules\// : /\/(node_modules|runtime)\//;
    const loaded = [...(lastRun?.evaluatedModules.fileToModulesMap.keys() ?? [])];
    run.ctx.invalidates = loaded.filter((file) => !kept.test(file));
    lastRun = run;
    // After the first failure Vitest would still load the remaining files, only to skip their tests.
    run.onCancel(() => run.ctx.files.splice(0));
    return runBaseTests("run", run, traces);
  },
});
