import { type JsonObject, own } from "../model/json";
import { oncePerObject } from "../model/memo";
import { isPresent } from "../model/operators";
import type { CompiledTemplate, Expression, Part } from "../model/template";
import { Budget, STEPS_PER_TEMPLATE } from "./budget";
import { functions, methods } from "./calls";
import { TemplateError } from "./error";
import { type Escape, Output } from "./output";
import { binaryOperators, memberOf, toText, unaryOperators } from "./values";

const CHARACTERS_PER_STEP = 16;

type Variables = ReadonlyMap<string, unknown>;

function listed<T>(table: Record<string, T>, name: string): T {
  const entry = own(table, name);
  if (entry === undefined) throw new TemplateError(`This version does not know "${name}". Save the event again.`);
  return entry;
}

const printedLength = oncePerObject((value: object) => toText(value).length);

function sizeOf(value: unknown): number {
  if (typeof value === "string") return value.length;
  return typeof value === "object" && value !== null ? printedLength(value) : 0;
}

/** `index ? ',' : ''` is the author's punctuation between the turns of a loop, and no value. */
function isSeparator(expression: Expression): boolean {
  if (!Array.isArray(expression) || expression[0] !== "if") return false;
  const [, , ...outcomes] = expression;
  const isShortText = (outcome: Expression): boolean =>
    typeof outcome === "string" && outcome.length <= CHARACTERS_PER_STEP;
  return outcomes.every(isShortText) && outcomes.join("").trim() === ",";
}

class Interpreter {
  constructor(
    private readonly scope: JsonObject,
    private readonly output: Output,
    private readonly budget: Budget,
  ) {}

  write(parts: Part[], variables: Variables): void {
    for (const part of parts) {
      if (typeof part === "string") {
        this.budget.spend(part.length / CHARACTERS_PER_STEP);
        this.output.writeText(part);
      } else this.writeTag(part, variables);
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
    if (tag[0] !== "~" && isSeparator(tag[1])) this.output.writeText(toText(value));
    else if (tag[0] === "=") this.output.writeValue(value);
    else if (tag[0] === "!") this.output.writeEncoded(value);
    else if (tag[0] === "~" && Array.isArray(value)) {
      const [, , item, index, body] = tag;
      const inner = new Map(variables);
      for (const [place, entry] of value.entries()) {
        this.budget.spend(1);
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
        this.budget.spend(expression.length);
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
        if (!isPresent(values[0])) return undefined;
        const method = listed(methods, name);
        this.budget.spend(method.extraSteps?.(...values) ?? 0);
        return method.call(...values);
      }
      case "function": {
        const [, name, ...operands] = expression;
        return listed(functions, name).call(...operands.map(evaluate));
      }
    }
  }

  /** Charges for a value by its size, which bounds memory as well as time. A failed calculation counts as missing. */
  private settle(value: unknown): unknown {
    this.budget.spend(1 + sizeOf(value) / CHARACTERS_PER_STEP);
    return typeof value === "number" && !Number.isFinite(value) ? undefined : value;
  }
}

/**
 * `scope` is the template's `it`. Throws a `TemplateError` when the message grows too large or takes too long.
 * Templates that are rendered for one purpose share a budget, so that their number does not multiply the work.
 */
export function render(template: CompiledTemplate, scope: JsonObject, format?: Escape, shared?: Budget): string {
  const output = new Output(format);
  new Interpreter(scope, output, new Budget(STEPS_PER_TEMPLATE, shared)).write(template.parts, new Map());
  return output.text;
}
