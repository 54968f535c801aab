#!/bin/sh
# Runs the command line from this checkout. npm has changed to the checkout, so go back to where the user stands.
root=$(cd "$(dirname "$0")/.." && pwd)
cd "${INIT_CWD:-.}" || exit 2
exec "$root/node_modules/.bin/bun" --no-env-file --no-install --config=/dev/null --tsconfig-override=/dev/null "$root/src/app/cli/main.ts" "$@"
