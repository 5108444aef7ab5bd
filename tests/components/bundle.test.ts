import { expect, test, vi } from "vitest";

const HANDLERS = ["api", "dispatcher", "links", "processor", "provisioner", "sweeper", "user-api"];

async function freshBundler() {
  vi.resetModules();
  return (await import("../../components/functions/bundle")).bundle;
}

const [bundle, bundleAgain] = [await freshBundler(), await freshBundler()];

test.each(HANDLERS)(
  "the %s bundle is the same each time, and holds no path and no Pulumi",
  async (handler) => {
    const code = await bundle(handler);
    expect(code === (await bundleAgain(handler))).toBe(true);
    expect([process.cwd(), "node_modules/", "@pulumi/"].filter((text) => code.includes(text))).toEqual([]);
    // The SDK is bundled, so that the runtime's own copy cannot change under us.
    expect(code.match(/require\("@aws-sdk\/(?:client|lib)-[\w-]+"\)/g)).toBeNull();
    expect(/handler:\(\)=>/.test(code)).toBe(true);
  },
  30_000,
);

test("the processor is at most 700 KB, and holds the schemas of its input but not the API's", async () => {
  const code = await bundle("processor");
  expect(Buffer.byteLength(code)).toBeLessThanOrEqual(700_000);
  expect(['"CommonEvent"', '"SourceDraft"'].filter((id) => code.includes(id))).toEqual(['"CommonEvent"']);
  // Templates are compiled when they are saved, so it needs no JavaScript parser.
  expect(code.includes("ecmaVersion")).toBe(false);
}, 30_000);
