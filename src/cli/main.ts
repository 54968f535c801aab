#!/usr/bin/env -S bun --no-env-file --no-install --config=/dev/null
// The flags keep Bun from loading a .env or bunfig.toml of the current folder, which may be evidence.
import { run } from "./program.ts";

process.exit(await run(process.argv.slice(2)));
