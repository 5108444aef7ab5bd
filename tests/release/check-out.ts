import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, symlinkSync } from "node:fs";
import path from "node:path";

const RELEASE = "f16bcdd";

/** Fills the empty folder `root` with the released commit and its packages. */
export function checkOutRelease(root: string) {
  execFileSync("tar", ["-x", "-C", root], { input: execFileSync("git", ["archive", RELEASE], { maxBuffer: 2 ** 28 }) });
  const lockOf = (folder: string) => readFileSync(path.join(folder, "package-lock.json"), "utf8");
  if (lockOf(root) === lockOf(".")) symlinkSync(path.resolve("node_modules"), path.join(root, "node_modules"));
  else execFileSync("npm", ["ci", "--ignore-scripts"], { cwd: root, stdio: "inherit" });
  // It has a folder for each version of the emulator, so the release finds or installs its own.
  if (existsSync(".venv")) symlinkSync(path.resolve(".venv"), path.join(root, ".venv"));
}
