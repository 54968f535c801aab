// A process that makes the same contents garbage and adds them again, and fails if any is ever missing.
import { open } from "../../src/index.ts";

const { settings, name, folder, rounds } = JSON.parse(process.argv[2]);
await using repo = await open({ ...settings, logLevel: "off", threads: 1 });
for (let round = 1; round <= rounds; round++) {
  await repo.add(folder, { package: name });
  const { items } = await repo.packages.files(name);
  for (const { sha256 } of items) await new Response(await repo.get(sha256)).arrayBuffer();
  if (round === rounds) break;
  await repo.remove(name);
  // Different pauses put the next add before, into and after a collection.
  await Bun.sleep((round % 4) * 50);
}
