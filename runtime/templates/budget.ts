import { TemplateError } from "./error";

export const STEPS_PER_TEMPLATE = 250_000;

/** The work that rendering may still do. What is spent of it is also spent of the budget that it is a part of. */
export class Budget {
  constructor(
    private steps = STEPS_PER_TEMPLATE,
    private readonly partOf?: Budget,
  ) {}

  spend(steps: number): void {
    // What is refused is not charged, so one large value does not use up what the other templates need.
    if (steps > this.steps) {
      throw new TemplateError("The template takes too many steps. Loop over shorter lists, or nest fewer loops.");
    }
    this.partOf?.spend(steps);
    this.steps -= steps;
  }
}
