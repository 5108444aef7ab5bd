import { readdirSync } from "node:fs";
import path from "node:path";
import ts from "typescript";
import { entriesOf } from "./package-entries";

const FROZEN = path.join(__dirname, "frozen");
const DEEPEST = 4;

/** Compiles the frozen programs against the checkout at `root`, as strictly as `pulumi new` sets a project up. */
export function compileAgainst(root: string) {
  const entries = entriesOf(root);
  const files = readdirSync(FROZEN).flatMap((name) => (name.endsWith(".ts") ? path.join(FROZEN, name) : []));
  const program = ts.createProgram([...files, ...Object.values(entries)], {
    strict: true,
    skipLibCheck: true,
    esModuleInterop: true,
    target: ts.ScriptTarget.ES2023,
    lib: ["lib.es2023.d.ts", "lib.es2024.string.d.ts"],
    module: ts.ModuleKind.Node16,
    types: ["node"],
    paths: Object.fromEntries(Object.entries(entries).map(([name, file]) => [name, [file]])),
  });
  const checker = program.getTypeChecker();

  const errors = () =>
    files
      .map((file) => program.getSourceFile(file))
      .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)])
      .map(
        ({ file, messageText }) =>
          `${path.basename(file.fileName)}: ${ts.flattenDiagnosticMessageText(messageText, " ")}`,
      );

  const isPublic = ({ declarations: [declaration] = [] }: ts.Symbol) =>
    declaration !== undefined &&
    !declaration.getSourceFile().fileName.includes("/node_modules/") &&
    !(ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier) &&
    !ts.getJSDocTags(declaration).some(({ tagName }) => tagName.text === "internal");

  /** Each export and each member below it, such as `./local LocalCloudOptions.config`, with whether it is required. */
  function members() {
    const found: Record<string, boolean> = {};
    const exported = Object.entries(entries).flatMap(([entry, file]) =>
      checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file))).map((symbol) => {
        const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
        return {
          name: `${entry.replace(/^[^/]+/, ".")} ${symbol.name}`,
          type: checker.getDeclaredTypeOfSymbol(target),
        };
      }),
    );
    function walk(type: ts.Type, name: string, above: ts.Type[]) {
      // A component's members are listed once, under its own name.
      if (above.includes(type) || above.length === DEEPEST || (above.length > 0 && type.isClass())) return;
      const choices = (type.isUnion() ? type.types : [type]).filter((it) => it.getProperties().some(isPublic));
      const isRequired = (key: string) =>
        choices.every((it) => it.getProperty(key) && !(it.getProperty(key).flags & ts.SymbolFlags.Optional));
      for (const member of choices.flatMap((it) => it.getProperties()).filter(isPublic)) {
        found[`${name}.${member.name}`] = isRequired(member.name);
        walk(checker.getNonNullableType(checker.getTypeOfSymbol(member)), `${name}.${member.name}`, [...above, type]);
      }
    }
    for (const { name, type } of exported) {
      found[name] = false;
      walk(type, name, []);
    }
    return found;
  }

  return { errors, members };
}
