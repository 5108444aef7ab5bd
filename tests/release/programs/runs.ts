import { execFile } from "node:child_process";
import path from "node:path";
import { promisify } from "node:util";

/** By program: the names of its outputs and its resources that hold data, or else its error. */
export async function runProgramsAgainst(root: string) {
  const args = ["--require", "tsx/cjs", path.join(__dirname, "run-programs.ts")];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: root, timeout: 150_000 });
  return JSON.parse(stdout.slice(stdout.lastIndexOf("\n")));
}
