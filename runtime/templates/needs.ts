import type { Need } from "../model/need";
import type { Expression, Part } from "../model/template";

/** For each loop variable, the places in the attributes that its value may come from. */
type Variables = ReadonlyMap<string, Need[]>;

/** Beyond this many places for one value they are kept whole, since each member that is read is noted at every one. */
const MOST_ORIGINS = 8;

class Reader {
  constructor(private readonly root: Need) {}

  parts(parts: Part[], variables: Variables): void {
    for (const part of parts) {
      if (typeof part === "string") continue;
      if (part[0] === "?") {
        const [, ...branches] = part;
        for (const [when, body] of branches) {
          this.test(when, variables);
          this.parts(body, variables);
        }
      } else if (part[0] === "~") {
        const [, list, item, index, body] = part;
        const entries = this.originsOf(list, variables).map((need) => need.anyMember());
        const inner = new Map(variables).set(item, entries);
        if (index !== null) inner.delete(index);
        this.parts(body, inner);
      } else this.use([part[1]], variables);
    }
  }

  private use(expressions: Expression[], variables: Variables): Need[] {
    for (const need of expressions.flatMap((expression) => this.originsOf(expression, variables))) need.isWhole = true;
    return [];
  }

  private test(expression: Expression, variables: Variables): Need[] {
    const origins = this.originsOf(expression, variables);
    for (const need of origins) need.isTested = true;
    return origins;
  }

  private anyOf(origins: Need[]): Need[] {
    if (origins.length <= MOST_ORIGINS) return origins;
    for (const need of origins) need.isWhole = true;
    return [];
  }

  /** The places whose value the expression may pass on as it is. What it reads on the way is noted. */
  private originsOf(expression: Expression, variables: Variables): Need[] {
    if (!Array.isArray(expression)) return [];
    switch (expression[0]) {
      case "undefined":
      case "list":
        return [];
      case "it":
        return [this.root.at(expression.slice(1))];
      case "var":
        return variables.get(expression[1]) ?? [];
      case "get": {
        const [, from, key] = expression;
        this.use([key], variables);
        return this.originsOf(from, variables).map((need) =>
          typeof key === "string" ? need.at([key]) : need.anyMember(),
        );
      }
      case "unary":
        if (expression[1] !== "!") return this.use([expression[2]], variables);
        this.test(expression[2], variables);
        return [];
      case "if": {
        const [, test, ...outcomes] = expression;
        this.test(test, variables);
        return this.anyOf(outcomes.flatMap((outcome) => this.originsOf(outcome, variables)));
      }
      case "binary": {
        const [, operator, ...operands] = expression;
        if (["&&", "||", "??"].includes(operator)) {
          const origins = operands.map((operand) => this.test(operand, variables));
          // `&&` passes on an earlier operand only if it counts as false, which no object or array does.
          return this.anyOf(operator === "&&" ? (origins.at(-1) ?? []) : origins.flat());
        }
        const asksIfMissing = /^[=!]=/.test(operator) && operands.length === 2 && operands.some(isNothing);
        if (!asksIfMissing) return this.use(operands, variables);
        for (const operand of operands) this.test(operand, variables);
        return [];
      }
      case "method":
      case "function": {
        const [, , ...operands] = expression;
        return this.use(operands, variables);
      }
    }
  }
}

function isNothing(expression: Expression): boolean {
  return expression === null || (Array.isArray(expression) && expression[0] === "undefined");
}

/** Notes in `root` what a template reads of `it`. It works from the tree, so it serves any template that is stored. */
export function noteNeeds(parts: Part[], root: Need): void {
  new Reader(root).parts(parts, new Map());
}
