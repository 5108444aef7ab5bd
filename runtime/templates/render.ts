import { type JsonObject, own } from "../model/json";
import { isPresent } from "../model/operators";
import type { CompiledTemplate, Expression, Part } from "../model/template";
import { functions, methods } from "./calls";
import { TemplateError } from "./error";
import { type Escape, Output } from "./output";
import { binaryOperators, memberOf, toText, unaryOperators } from "./values";

const MOST_STEPS = 250_000;
const CHARACTERS_PER_STEP = 16;

type Variables = ReadonlyMap<string, unknown>;

function listed<T>(table: Record<string, T>, name: string): T {
  const entry = own(table, name);
  if (entry === undefined) throw new TemplateError(`This version does not know "${name}". Save the event again.`);
  return entry;
}

class Interpreter {
  private steps = 0;
  private readonly sizes = new WeakMap<object, number>();

  constructor(
    private readonly scope: JsonObject,
    private readonly output: Output,
  ) {}

  write(parts: Part[], variables: Variables): void {
    for (const part of parts) {
      if (typeof part === "string") this.output.writeText(part);
      else this.writeTag(part, variables);
    }
  }

  private writeTag(tag: Exclude<Part, string>, variables: Variables): void {
    if (tag[0] === "?") {
      const [, ...branches] = tag;
      const [, body = []] = branches.find(([when]) => this.evaluate(when, variables)) ?? [];
      this.write(body, variables);
      return;
    }
    const value = this.evaluate(tag[1], variables);
    if (tag[0] === "=") this.output.writeValue(value);
    else if (tag[0] === "!") this.output.writeEncoded(value);
    else if (tag[0] === "~" && Array.isArray(value)) {
      const [, , item, index, body] = tag;
      const inner = new Map(variables);
      for (const [place, entry] of value.entries()) {
        this.spend(1);
        inner.set(item, entry);
        if (index !== null) inner.set(index, place);
        this.write(body, inner);
      }
    }
  }

  private evaluate(expression: Expression, variables: Variables): unknown {
    return this.settle(Array.isArray(expression) ? this.compute(expression, variables) : expression);
  }

  private compute(expression: Extract<Expression, unknown[]>, variables: Variables): unknown {
    const evaluate = (operand: Expression): unknown => this.evaluate(operand, variables);
    switch (expression[0]) {
      case "undefined":
        return undefined;
      case "list":
        return expression.slice(1);
      case "it":
        this.spend(expression.length);
        return expression.slice(1).reduce<unknown>(memberOf, this.scope);
      case "var":
        return variables.get(expression[1]);
      case "get":
        return memberOf(evaluate(expression[1]), toText(evaluate(expression[2])));
      case "unary":
        return listed(unaryOperators, expression[1])(evaluate(expression[2]));
      case "binary": {
        const [, operator, first, ...rest] = expression;
        const apply = listed(binaryOperators, operator);
        return rest.reduce((left: unknown, right) => this.settle(apply(left, () => evaluate(right))), evaluate(first));
      }
      case "if":
        return evaluate(evaluate(expression[1]) ? expression[2] : expression[3]);
      case "method": {
        const [, name, ...operands] = expression;
        const values = operands.map(evaluate);
        return isPresent(values[0]) ? listed(methods, name).call(...values) : undefined;
      }
      case "function": {
        const [, name, ...operands] = expression;
        return listed(functions, name).call(...operands.map(evaluate));
      }
    }
  }

  /** Charges for a value by its size, which bounds memory as well as time. A failed calculation counts as missing. */
  private settle(value: unknown): unknown {
    this.spend(1 + this.sizeOf(value) / CHARACTERS_PER_STEP);
    return typeof value === "number" && !Number.isFinite(value) ? undefined : value;
  }

  private sizeOf(value: unknown): number {
    if (typeof value === "string") return value.length;
    if (typeof value !== "object" || value === null) return 0;
    const size = this.sizes.get(value) ?? toText(value).length;
    this.sizes.set(value, size);
    return size;
  }

  private spend(steps: number): void {
    this.steps += steps;
    if (this.steps > MOST_STEPS) {
      throw new TemplateError("The template takes too many steps. Loop over shorter lists, or nest fewer loops.");
    }
  }
}

/** `scope` is the template's `it`. Throws a `TemplateError` when the message grows too large or takes too long. */
export function render(template: CompiledTemplate, scope: JsonObject, format?: Escape): string {
  const output = new Output(format);
  new Interpreter(scope, output).write(template.parts, new Map());
  return output.text;
}
