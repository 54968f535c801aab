// A process that runs the steps it is given, and prints a line when it is ready and one for each step that is done.
import { writeSync } from "node:fs";
import { open } from "../../src/index.ts";

const { settings, steps } = await Bun.stdin.json();
const repo = await open({ ...settings, logLevel: "off" });
await repo.fetch(new Request("http://localhost/readyz"));
writeSync(1, "\n");
for (const [method, ...args] of steps) {
  const result = await repo[method](...args);
  if (result?.failed > 0) throw new Error(JSON.stringify(result));
  writeSync(1, "\n");
}
await repo.close();
