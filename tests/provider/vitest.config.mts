import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    env: { AWS_EC2_METADATA_DISABLED: "true", AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true" },
    include: ["tests/provider/*.test.ts"],
    globalSetup: "tests/provider/setup.ts",
    // An apply mostly waits for resources to settle, so even two cores run both files at once.
    maxWorkers: 2,
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
});
