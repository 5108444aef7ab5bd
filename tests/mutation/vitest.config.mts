import { defineConfig } from "vitest/config";

// Stryker runs these once for each mutant, so the list holds only quick tests that call the code in this process.
const files = [
  "alerts",
  "clocks",
  "conditions",
  "delivery",
  "edits",
  "explain",
  "judging",
  "large-batches",
  "late-news",
  "model",
  "order",
  "page-formats",
  "parking",
  "preferences",
  "processing",
  "timers",
  "withholding",
];

export default defineConfig({
  test: {
    include: files.map((name) => `tests/unit/${name}.test.ts`),
    env: { AWS_EC2_METADATA_DISABLED: "true", AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true" },
    testTimeout: 60_000,
    // Loading the AWS SDK anew for each file would take longer than the tests do.
    isolate: false,
  },
});
