import { availableParallelism, tmpdir } from "node:os";
import path from "node:path";
import { defineConfig } from "vitest/config";

const recordings = process.env.CALL_RECORDINGS ?? path.join(tmpdir(), `call-recordings-${process.pid}`);

export default defineConfig({
  test: {
    env: { AWS_EC2_METADATA_DISABLED: "true", AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true" },
    tags: [{ name: "slow", description: "Takes too long to run once for each mutant." }],
    provide: { recordings },
    // Vitest would leave one of two cores idle, and the end-to-end files spend much of their time waiting.
    maxWorkers: Math.max(2, Math.min(4, availableParallelism() - 1)),
    projects: [
      {
        extends: true,
        test: {
          name: "unit",
          include: ["tests/{unit,components,policy,simulation}/**/*.test.ts", "tests/release/programs/*.test.ts"],
          testTimeout: 60_000,
          hookTimeout: 60_000,
        },
      },
      {
        extends: true,
        test: {
          name: "e2e",
          include: ["tests/e2e/**/*.test.ts", "tests/release/stored-data/*.test.ts"],
          // Vitest runs a project's setup only when one of its files is run.
          globalSetup: "tests/support/shared-cloud.ts",
          setupFiles: "tests/iam/record-clouds.ts",
          testTimeout: 120_000,
          hookTimeout: 180_000,
        },
      },
      {
        extends: true,
        test: {
          name: "iam",
          include: ["tests/iam/*.test.ts"],
          // It judges what the end-to-end files recorded, so it starts when they have ended.
          sequence: { groupOrder: 1 },
          testTimeout: 180_000,
        },
      },
    ],
  },
});
