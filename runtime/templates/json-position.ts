function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Follows a JSON template's own text, to know what a tag may print where it stands. */
export class JsonPosition {
  private readonly openBrackets: string[] = [];
  private inString = false;
  private afterBackslash = false;
  private atKey = false;

  pass(text: string): void {
    for (const character of text) {
      if (character === '"' && !this.afterBackslash) this.inString = !this.inString;
      else if (!this.inString) this.passOutsideString(character);
      this.afterBackslash = this.inString && character === "\\" && !this.afterBackslash;
    }
  }

  /** Part of a string inside one, and exactly one key or value outside. `text` is undefined for a missing value. */
  fit(text: string | undefined): string {
    const quoted = JSON.stringify(text ?? "");
    if (this.inString) {
      // A backslash just before the tag would undo the value's first escape, so it is made a literal one.
      const completion = this.afterBackslash ? "\\" : "";
      this.afterBackslash = false;
      return completion + quoted.slice(1, -1);
    }
    if (text === undefined) return this.atKey ? quoted : "null";
    return (!this.atKey || text.startsWith('"')) && isJson(text) ? text : quoted;
  }

  private passOutsideString(character: string): void {
    if (character === "{" || character === "[") this.openBrackets.push(character);
    if (character === "}" || character === "]") this.openBrackets.pop();
    if ("{}[],:".includes(character)) {
      this.atKey = (character === "{" || character === ",") && this.openBrackets.at(-1) === "{";
    }
  }
}
