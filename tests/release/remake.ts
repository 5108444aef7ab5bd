// Remakes the frozen files from the released commit: `npm run release:freeze [-- programs|stored-data]`.
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { freezePrograms } from "./programs/freeze";
import { recordStoredData } from "./stored-data/record";

const RELEASE = "f16bcdd";
const PARTS = { programs: freezePrograms, "stored-data": recordStoredData };

function checkOut(root: string) {
  execFileSync("tar", ["-x", "-C", root], { input: execFileSync("git", ["archive", RELEASE], { maxBuffer: 2 ** 28 }) });
  const lockOf = (folder: string) => readFileSync(path.join(folder, "package-lock.json"), "utf8");
  if (lockOf(root) === lockOf(".")) symlinkSync(path.resolve("node_modules"), path.join(root, "node_modules"));
  else execFileSync("npm", ["ci", "--ignore-scripts"], { cwd: root, stdio: "inherit" });
  // It has a folder for each version of the emulator, so the release finds or installs its own.
  if (existsSync(".venv")) symlinkSync(path.resolve(".venv"), path.join(root, ".venv"));
}

async function main(names: string[]) {
  const unknown = names.find((name) => !(name in PARTS));
  if (unknown) throw new Error(`There is no part "${unknown}". Give programs, stored-data or nothing.`);
  const root = realpathSync(mkdtempSync(path.join(tmpdir(), "release-")));
  try {
    checkOut(root);
    for (const name of names.length > 0 ? names : Object.keys(PARTS)) await PARTS[name](root);
  } finally {
    rmSync(root, { recursive: true, force: true });
  }
}

void main(process.argv.slice(2));
