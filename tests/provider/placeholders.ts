// A program runs before anything exists, so each output that the provider computes is a placeholder. Where one turns
// up in another resource's inputs, it becomes a reference, which OpenTofu fills in.
import { ACCOUNT_ID, REGION } from "../../local/account";
import { digest } from "../../runtime/model/digest";
import { mapValues } from "../../runtime/model/json";
import { type Block, camelCase } from "./bridge";

/** The keys of computed maps, which the schema does not give. */
const MAP_KEYS = { dns: ["HTTP", "REALTIME"] };
/** What stands before the name in an ARN, where a component checks it. */
const ARN_KINDS = { aws_dynamodb_table: "table/", aws_kinesis_stream: "stream/", aws_kms_key: "key/" };
const PLACEHOLDER = /(?:arn:aws:\w+:[\w-]+:\d{12}:(?:\w+\/)?)?computed[\da-f]{12}(?:\/stream\/computed)?/g;

export class Placeholders {
  private readonly references = new Map<string, string>();

  /** The computed outputs of the resource at `address`, under Pulumi's names. */
  outputsOf(address: string, { attributes = {} }: Block): Record<string, unknown> {
    const computed = Object.entries(attributes).filter(([, field]) => field.computed);
    const outputs = computed.map(([name, { type }]) => {
      if (type === "string") return [camelCase(name), this.placeholder(address, name)];
      const entries = MAP_KEYS[name]?.map((key) => [key, this.placeholder(address, `${name}.${key}`)]);
      return [camelCase(name), entries && Object.fromEntries(entries)];
    });
    return { ...Object.fromEntries(outputs), region: REGION };
  }

  /** Turns each placeholder into a reference, and escapes any other text that OpenTofu would read as a template. */
  resolve(value: unknown): unknown {
    if (Array.isArray(value)) return value.map((item) => this.resolve(item));
    if (typeof value === "object" && value !== null) return mapValues(value, (item) => this.resolve(item));
    if (typeof value !== "string") return value;
    return value
      .replace(/[$%]\{/g, (opening) => opening[0] + opening)
      .replace(PLACEHOLDER, (placeholder) => {
        const reference = this.references.get(placeholder);
        if (!reference) throw new Error(`The program took an output apart, so no reference can stand for it: ${value}`);
        return `\${${reference}}`;
      });
  }

  private placeholder(address: string, attribute: string): string {
    const text = textFor(address, attribute);
    this.references.set(text, `${address}.${attribute}`);
    return text;
  }
}

/** An ARN keeps its shape, because the components check it. */
function textFor(address: string, attribute: string): string {
  if (attribute === "stream_arn") return `${textFor(address, "arn")}/stream/computed`;
  const word = `computed${digest(address, attribute).slice(0, 12)}`;
  if (!attribute.endsWith("arn")) return word;
  const [type] = address.split(".");
  return `arn:aws:${type.split("_")[1]}:${REGION}:${ACCOUNT_ID}:${ARN_KINDS[type] ?? ""}${word}`;
}
