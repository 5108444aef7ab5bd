import path from "node:path";
import ts from "typescript";
import { beforeAll, expect, test } from "vitest";
import manifest from "../../package.json";
import { codeBlocks, readPages } from "../support/docs";

/** A page's TypeScript examples make one module. Each keeps its line, so that an error names its place on the page. */
function moduleOf(markdown: string): string {
  const lines = markdown.split("\n").map(() => "");
  for (const { language, code, line } of codeBlocks(markdown)) {
    const added = code.split("\n");
    if (language === "ts" || language === "typescript") lines.splice(line, added.length, ...added);
  }
  return `${lines.join("\n")}\nexport {};`;
}

/** The package's name leads to the sources of its exports, so that the test needs no build. */
const paths = Object.fromEntries(
  Object.entries(manifest.exports).map(([name, built]) => [
    path.posix.join(manifest.name, name),
    [path.resolve(built.replace("./dist/", "").replace(/\.js$/, ".ts"))],
  ]),
);

function typeErrorsByPage(pages: Record<string, string>): Record<string, string[]> {
  const fileOf = (page: string) => path.resolve(`${page}.ts`);
  const modules = new Map(Object.entries(pages).map(([page, markdown]) => [fileOf(page), moduleOf(markdown)]));
  const { compilerOptions } = ts.readConfigFile("tsconfig.json", ts.sys.readFile).config;
  const options = { ...ts.convertCompilerOptionsFromJson(compilerOptions, ".").options, paths };
  const host = ts.createCompilerHost(options);
  host.readFile = (file) => modules.get(file) ?? ts.sys.readFile(file);
  // Nearly all the time goes into parsing the declarations of @pulumi/aws, which are mostly comments.
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeErrors;
  const program = ts.createProgram([...modules.keys()], options, host);

  return Object.fromEntries(
    Object.keys(pages).map((page) => {
      const file = program.getSourceFile(fileOf(page));
      const errors = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
      const describe = ({ start, messageText }) =>
        `${page}:${file.getLineAndCharacterOfPosition(start).line + 1} ${ts.flattenDiagnosticMessageText(messageText, " ")}`;
      return [page, errors.map(describe)];
    }),
  );
}

const pages = readPages();
const wrongPages = {
  "operator.md": pages["README.md"].replace('"lessThanInclusive"', '"atMost"'),
  "undeclared.md":
    "# A page\n\n```ts\nconst known = 1;\n```\n\n1. A step\n   ```typescript\n   known + topic;\n   ```\n",
  "fragment.md": "```ts\nconst service = {\n```\n",
};
let errors: Record<string, string[]>;

// The wrong pages join the same program, since a second one would load all the declarations again.
beforeAll(() => {
  errors = typeErrorsByPage({ ...pages, ...wrongPages });
}, 180_000);

test.each(Object.keys(pages))("the TypeScript in %s has no type error", (page) => expect(errors[page]).toEqual([]));

test("a wrong example is reported with its page and line", () => {
  expect(errors["operator.md"]).toEqual([expect.stringContaining('"atMost"')]);
  expect(errors["undeclared.md"]).toEqual(["undeclared.md:9 Cannot find name 'topic'."]);
  expect(errors["fragment.md"]).not.toEqual([]);
});
