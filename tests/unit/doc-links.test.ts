import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { readPages, withoutCodeBlocks } from "../support/docs";

/** The anchors that GitHub gives a page's headings. It numbers a heading that repeats. */
function anchorsOf(markdown: string): string[] {
  const names = [...withoutCodeBlocks(markdown).matchAll(/^#+ (.+)$/gm)].map(([, heading]) =>
    heading
      .replace(/\]\([^)]*\)/g, "")
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-"),
  );
  return names.map((name, at) => {
    const earlier = names.slice(0, at).filter((other) => other === name).length;
    return earlier === 0 ? name : `${name}-${earlier}`;
  });
}

function relativeLinksOf(markdown: string): string[] {
  const prose = withoutCodeBlocks(markdown).replace(/`[^`\n]*`/g, "");
  return [...prose.matchAll(/(?:\]\(|^\[[^\]]+\]: )([^\s)]+)/gm)]
    .map(([, link]) => link)
    .filter((link) => !/^[a-z]+:/.test(link));
}

const brokenLinks = (page: string, markdown: string): string[] =>
  relativeLinksOf(markdown).filter((link) => {
    const [file, anchor] = link.split("#");
    const target = path.join(path.dirname(page), file);
    if (!existsSync(target)) return true;
    return anchor !== undefined && !anchorsOf(file ? readFileSync(target, "utf8") : markdown).includes(anchor);
  });

const pages = readPages();

test.each(Object.keys(pages))("each link in %s leads to a file and a heading that exist", (page) =>
  expect(brokenLinks(page, pages[page])).toEqual([]),
);

test("a link to a missing file or heading is found", () => {
  const markdown = [
    "# Why `not`?\n```sh\n# comment\n```",
    "[a](#why-not) [b](api.md#limits) [c](../LICENSE) [d](https://example.org) `[e](code.md)`",
    "[f](gone.md) ![g](gone.svg) [h](api.md#gone) [i](#comment)\n[j]: lost.md",
  ].join("\n");
  expect(brokenLinks("docs/new.md", markdown)).toEqual(["gone.md", "gone.svg", "api.md#gone", "#comment", "lost.md"]);
});

test("docs/README.md lists every page", () => {
  const listed = relativeLinksOf(pages["docs/README.md"]).map((link) => `docs/${link}`);
  expect(Object.keys(pages).filter((page) => !listed.includes(page))).toEqual(["README.md", "docs/README.md"]);
});
