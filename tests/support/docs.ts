import { readdirSync, readFileSync } from "node:fs";

const FENCED_BLOCK = /^ *```(\w*)[^\n]*\n(.*?)^ *```$/gms;

/** The Markdown of the README and of each page under docs/, by its path from the repository's root. */
export function readPages(): Record<string, string> {
  const pages = readdirSync("docs", { recursive: true, encoding: "utf8" }).filter((file) => file.endsWith(".md"));
  const files = ["README.md", ...pages.map((file) => `docs/${file}`)];
  return Object.fromEntries(files.map((file) => [file, readFileSync(file, "utf8")]));
}

/** Each fenced block, with the line of the page on which its code starts, counted from 0. */
export const codeBlocks = (markdown: string) =>
  [...markdown.matchAll(FENCED_BLOCK)].map(({ 1: language, 2: code, index }) => ({
    language,
    code,
    line: markdown.slice(0, index).split("\n").length,
  }));

export const withoutCodeBlocks = (markdown: string): string => markdown.replace(FENCED_BLOCK, "");
