// Checks the workflows with actionlint's WebAssembly build, which `.ci/run` installs beside this file.
import { readFileSync, readdirSync } from "node:fs";
import { createLinter } from "actionlint";

for (const name of readdirSync(".github/workflows")) {
  const path = `.github/workflows/${name}`;
  for (const found of (await createLinter())(readFileSync(path, "utf8"), path)) {
    console.error(`${path}:${found.line}:${found.column}: ${found.message}`);
    process.exitCode = 1;
  }
}
