// Remakes the frozen files from the released commit: `npm run release:freeze [-- programs|stored-data]`.
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { checkOutRelease } from "./check-out";
import { freezePrograms } from "./programs/freeze";
import { recordStoredData } from "./stored-data/record";

const PARTS = { programs: freezePrograms, "stored-data": recordStoredData };

async function main(names: string[]) {
  const unknown = names.find((name) => !(name in PARTS));
  if (unknown) throw new Error(`There is no part "${unknown}". Give programs, stored-data or nothing.`);
  const root = realpathSync(mkdtempSync(path.join(tmpdir(), "release-")));
  try {
    checkOutRelease(root);
    for (const name of names.length > 0 ? names : Object.keys(PARTS)) await PARTS[name](root);
  } finally {
    rmSync(root, { recursive: true, force: true });
  }
}

void main(process.argv.slice(2));
