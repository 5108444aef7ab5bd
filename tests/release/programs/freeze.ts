import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { stringify } from "yaml";
import { PACKAGE } from "./package-entries";
import { runProgramsAgainst } from "./runs";
import { compileAgainst } from "./types";

const FROZEN = path.join(__dirname, "frozen");

const IMPORTS = `import * as aws from "@pulumi/aws";\nimport { NotificationService } from "${PACKAGE}";\n`;

/** What the examples of targets.md take as given. */
const DESTINATIONS = `const topic = new aws.sns.Topic("operations");
const queue = new aws.sqs.Queue("tickets");
const existingFunction = new aws.lambda.Function("billing", { role: "arn:aws:iam::111122223333:role/billing" });
`;

/** The package does not export what config.ts took from it, so the copy has plain schemas of the same types. */
const CONFIG_SCHEMAS = `const [KmsKeyArn, AlarmTopicArn] = [z.string(), z.string()];
const [LogRetentionDays, MemoryMb] = [z.number(), z.number()];
const Tags = z.record(z.string(), z.string());
const Flag = z.boolean();
const exactObject = z.strictObject;
const parse = <T>(schema: z.ZodType<T>, value: unknown, _name: string): T => schema.parse(value);
const errorMessage = String;
`;

const EVERY_KEY = {
  protect: true,
  forceDestroy: false,
  debugRoutes: true,
  alertRetentionDays: 30,
  kmsKeyArn: "arn:aws:kms:eu-west-1:111122223333:key/1234abcd-12ab-34cd-56ef-1234567890ab",
  logRetentionDays: 14,
  memoryMb: 1024,
  tags: { team: "bowls" },
  tracing: true,
  monitoring: true,
  alarmTopicArn: "arn:aws:sns:eu-west-1:111122223333:on-call",
  dax: {
    vpc: { vpcId: "vpc-1", subnetIds: ["subnet-1", "subnet-2"] },
    nodeType: "dax.t3.small",
    nodes: 3,
    ttlSeconds: 5,
  },
  restSources: { tables: ["shop-*"], topics: ["shop/#"] },
  targets: {
    mqttPrefix: "news/",
    sms: true,
    tables: ["alerts-*"],
    platformApplications: ["arn:aws:sns:eu-west-1:111122223333:app/GCM/shop"],
    emailSender: "alerts@example.org",
    webhookHosts: ["hooks.example.org"],
  },
  users: {
    issuer: "https://id.example.org",
    audience: ["web-app"],
    principalsClaim: "things",
    corsOrigins: ["https://app.example.org"],
  },
  live: true,
  throttling: { rateLimit: 50, burstLimit: 100 },
};

/** Copies the programs of the release at `root`, and records what it exports, serves and deploys. */
export async function freezePrograms(root: string) {
  const read = (file: string) => readFileSync(path.join(root, file), "utf8");
  const write = (file: string, text: string) => writeFileSync(path.join(FROZEN, file), text);
  const record = (file: string, value: unknown) => write(file, `${JSON.stringify(value, null, 1)}\n`);
  const examples = (file: string, language = "ts") =>
    [...read(file).matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "gs"))].map(([, code]) => code);

  rmSync(FROZEN, { recursive: true, force: true });
  mkdirSync(FROZEN);
  write("readme.ts", examples("README.md")[0]);
  write("index.ts", read("index.ts").replace('"./components"', `"${PACKAGE}"`));
  write("config.ts", read("config.ts").replace(/(import .* from "\.\/.*\n)+/, `\n${CONFIG_SCHEMAS}`));
  for (const stack of ["dev", "prod"]) write(`Pulumi.${stack}.yaml`, read(`Pulumi.${stack}.yaml`));
  const config = Object.fromEntries(Object.entries(EVERY_KEY).map(([key, value]) => [`${PACKAGE}:${key}`, value]));
  write("Pulumi.every-key.yaml", stringify({ config }));

  write("sources.ts", examples("docs/sources.md").join("\n").replace('"greaterThan"', "$& as const"));
  write("targets.ts", IMPORTS + DESTINATIONS + examples("docs/targets.md")[2]);
  write("live-alerts.ts", IMPORTS + examples("docs/live-alerts.md")[0]);
  write("deploying.ts", IMPORTS + examples("docs/deploying.md")[0]);
  // The first form needs the optional @pulumi/awsx, which is not installed here, so it is only compiled.
  const dax = `export const inNewVpc = () => ${examples("docs/dax.md")[0]}`;
  write("dax.ts", `${IMPORTS}const [vpcId, subnetIds] = ["vpc-1", ["subnet-1", "subnet-2"]];\n${dax}`);
  write("rule-tests.ts", examples("docs/rule-tests.md")[0]);
  // These two start a cloud, so they are only compiled.
  const inFunction = (code: string) =>
    `${code.replace(/((?:import .*\n)+)/, "$1\nexport async function main() {").replace("../../local", `${PACKAGE}/local`)}}\n`;
  write("local-cloud-faults.ts", inFunction(examples("docs/local-cloud.md")[0]));
  write("local-cloud-try.ts", inFunction(examples("docs/local-cloud.md", "js")[0]));
  write("recipes.yaml", examples("docs/rules.md", "yaml").join("---\n"));
  write("replay-event.json", examples("docs/replay.md", "json")[0]);
  write("openapi.json", `${JSON.stringify(JSON.parse(read("docs/openapi.json")))}\n`);

  const { policies } = require(path.join(root, "policy/policies.ts"));
  const mandatory = policies.filter(({ enforcementLevel }) => enforcementLevel === "mandatory");
  record("mandatory-policies.json", mandatory.map(({ name }) => name).sort());
  record("members.json", compileAgainst(root).members());

  const runs = Object.entries(await runProgramsAgainst(root)).map(([name, { error, outputs, resources }]) => {
    if (error) throw new Error(`${name} does not run against the release. ${error}`);
    const lines = resources.map(({ urn, inputs }) => `\n  ${JSON.stringify(urn)}: ${JSON.stringify(inputs)}`);
    return `${JSON.stringify(name)}: { "outputs": ${JSON.stringify(outputs)}, "resources": {${lines}\n}}`;
  });
  write("runs.json", `{\n${runs.join(",\n")}\n}\n`);
}
