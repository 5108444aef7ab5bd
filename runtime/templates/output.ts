import { KB, limits } from "../model/limits";
import { isPresent } from "../model/operators";
import { TemplateError } from "./error";
import { JsonPosition } from "./json-position";
import { toText } from "./values";

export type Escape = "json" | "html";

const HTML_SPECIAL = /[&<>"']/g;
// doT also encodes a slash, and leaves an existing entity alone.
const DOT_SPECIAL = /&(?!#?\w+;)|[<>"'/]/g;

export const escapeHtml = (text: string): string => text.replace(HTML_SPECIAL, entity);

function entity(character: string): string {
  return `&#${character.charCodeAt(0)};`;
}

/** Collects a message, escaping values for its format, up to the size limit. */
export class Output {
  text = "";
  private bytes = 0;
  private readonly json?: JsonPosition;

  constructor(private readonly format?: Escape) {
    if (format === "json") this.json = new JsonPosition();
  }

  writeText(text: string): void {
    this.json?.pass(text);
    this.append(text);
  }

  writeValue(value: unknown): void {
    const text = toText(value);
    this.appendPrinted(value, this.format === "html" ? escapeHtml(text) : text);
  }

  writeEncoded(value: unknown): void {
    this.appendPrinted(value, toText(value).replace(DOT_SPECIAL, entity));
  }

  private appendPrinted(value: unknown, text: string): void {
    this.append(this.json ? this.json.fit(isPresent(value) ? text : undefined) : text);
  }

  private append(text: string): void {
    this.bytes += Buffer.byteLength(text);
    if (this.bytes > limits.renderedBytes) {
      throw new TemplateError(
        `The message is over ${limits.renderedBytes / KB} KB. Print less, with slice for example.`,
      );
    }
    this.text += text;
  }
}
