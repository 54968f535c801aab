#!/usr/bin/env -S bun --no-env-file --no-install --config=/dev/null --tsconfig-override=/dev/null
// The flags keep Bun from loading a .env, bunfig.toml or tsconfig.json of the current folder, which may be evidence.
if (process.env.KNOWNGOOD_REPLICA_SYNC) await import("../catalog/libsql/replica-sync-process.ts");
else process.exit(await (await import("./program.ts")).run(process.argv.slice(2)));

export {};
