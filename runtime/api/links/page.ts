import { createHash } from "node:crypto";
import { escapeHtml } from "../../templates/output";

/** All of it is plain text. */
export interface Page {
  status: number;
  title: string;
  text: string;
  /** The label of a button that posts to the page's own address. */
  button?: string;
}

const STYLE =
  ":root{color-scheme:light dark}" +
  "body{font:1.1rem/1.5 system-ui,sans-serif;max-width:30rem;margin:3rem auto;padding:0 1rem;overflow-wrap:anywhere}" +
  "button{font:inherit;padding:.7rem 1.5rem}";

/** The page's address is its secret, so nothing may cache it, index it, frame it or be told of it. */
export const PAGE_HEADERS = {
  "content-type": "text/html; charset=utf-8",
  "content-security-policy": [
    "default-src 'none'",
    `style-src 'sha256-${createHash("sha256").update(STYLE).digest("base64")}'`,
    "form-action 'self'",
    "base-uri 'none'",
    "frame-ancestors 'none'",
  ].join("; "),
  "cache-control": "no-store",
  "referrer-policy": "no-referrer",
  "x-content-type-options": "nosniff",
  "x-robots-tag": "noindex",
};

export function htmlOf({ title, text, button }: Page): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeHtml(title)}</title>
<style>${STYLE}</style>
<h1>${escapeHtml(title)}</h1>
<p>${escapeHtml(text)}</p>
${button ? `<form method="post"><button type="submit">${escapeHtml(button)}</button></form>` : ""}
</html>
`;
}
