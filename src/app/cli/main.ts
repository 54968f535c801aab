#!/usr/bin/env -S bun --no-env-file --no-install --config=/dev/null --tsconfig-override=/dev/null
// The flags keep Bun from loading a .env, bunfig.toml or tsconfig.json of the current folder, which may be evidence.

// The command line. Each command turns flags into one call of the repository, local or remote, and prints the result.
// Results go to standard output and all else to standard error. Exit status: 0 all well, 1 a finding, 2 an error.

if (process.env.KNOWNGOOD_REPLICA_SYNC) await import("../../storage/catalog/libsql/replica-sync-process.ts");
else process.exit(await (await import("./program.ts")).run(process.argv.slice(2)));

export {};
