import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import path from "node:path";
import { afterAll, expect, test } from "vitest";
import { runCommand } from "../../support/command";

const FROZEN = path.join(__dirname, "frozen");
const scratch = mkdtempSync(path.join(tmpdir(), "released-commands-"));

// An AWS with no functions. A command that asks it for one has accepted its command line.
const asked: string[] = [];
const aws = createServer((request, response) => {
  asked.push(request.url);
  response.writeHead(404, { "x-amzn-errortype": "ResourceNotFoundException" }).end("{}");
});
await once(aws.listen(0, "127.0.0.1"), "listening");
const clientConfig = {
  endpoint: `http://127.0.0.1:${aws.address().port}`,
  region: "eu-west-1",
  credentials: { accessKeyId: "test", secretAccessKey: "test" },
};
const run = (...args: string[]) => runCommand({ clientConfig }, args);

afterAll(() => {
  aws.close();
  rmSync(scratch, { recursive: true });
});

test("test passes the released recipes", async () => {
  const { code, stdout, stderr } = await run("test", path.join(FROZEN, "recipes.yaml"));
  expect(code, stdout + stderr).toBe(0);
  expect(stdout).toContain("4 passed");
});

test("replay takes each released flag", async () => {
  const [readings, plot] = ["readings.csv", "plot.svg"].map((name) => path.join(scratch, name));
  writeFileSync(readings, "taken;unit;temperature\n01/02/2026 10:00;f-1;8,500\n01/02/2026 10:30;f-1;8,500\n");
  const { code, stdout, stderr } = await run(
    ...["replay", readings, "--event", path.join(FROZEN, "replay-event.json"), "--param", "max=8", "--plot", plot],
    ..."--json --time taken --principal unit --date-order dmy --decimal comma --encoding windows-1251".split(" "),
  );
  expect(code, stderr).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({
    readings: 2,
    alerts: [{ kind: "fired", time: "2026-02-01T10:20:00.000Z", messages: { short: "f-1 is at 8.5 °C" } }],
  });
  expect(readFileSync(plot, "utf8")).toContain("<svg");
});

test.each([
  ["redrive --send --api-function", "first"],
  ["import-cdf --table cdf --dry-run --api-function", "second"],
  ["import-cdf export.json --api-function", "third"],
])("%s is understood", async (line, name) => {
  const { stderr } = await run(...line.split(" "), name);
  expect(asked.join(), stderr).toContain(`/functions/${name}`);
});
