import { parentPort } from "node:worker_threads";
import { init, runBaseTests, setupEnvironment } from "vitest/worker";

let lastRun;

init({
  post: (message) => parentPort.postMessage(message),
  on: (listener) => parentPort.on("message", listener),
  off: (listener) => parentPort.off("message", listener),
  setup: setupEnvironment,
  collectTests: (run, traces) => runBaseTests("collect", run, traces),
  runTests(run, traces) {
    // Only the libraries stay loaded, so that nothing of the last mutant can fail a test of this one.
    delete globalThis.__stryker__;
    const loaded = [...(lastRun?.evaluatedModules.fileToModulesMap.keys() ?? [])];
    run.ctx.invalidates = loaded.filter((file) => !file.includes("/node_modules/"));
    lastRun = run;
    // After the first failure Vitest would still load the remaining files, only to skip their tests.
    run.onCancel(() => run.ctx.files.splice(0));
    return runBaseTests("run", run, traces);
  },
});
