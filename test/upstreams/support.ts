import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { bash } from "../../bench/support/systems.ts";
import { startOrigin } from "../../src/network/download/testing/origin.ts";
import { afterTest } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

export async function origin(options) {
  const started = await startOrigin(options);
  afterTest(started.stop);
  return started;
}

/** Publishes a folder's files as they are now, with validators. */
export function publishFolder(server, folder) {
  for (const path of readdirSync(folder, { recursive: true })) {
    if (statSync(join(folder, path)).isFile()) server.publish(`/${path}`, readFileSync(join(folder, path)));
  }
}

/** A folder with the keys "archive" and "other", and a shell there that can sign with them. */
export async function signingFolder(files) {
  const folder = scratchFolder(files);
  const env = { GNUPGHOME: join(folder, "gnupg") };
  const sh = (script) => bash(`trap 'gpgconf --kill gpg-agent' EXIT; ${script}`, folder, env);
  const fingerprint = await sh(`mkdir -m 700 gnupg
    for name in archive other; do gpg -q --batch --passphrase '' --quick-generate-key $name rsa2048 sign never; done
    gpg --export archive > keyring.gpg; gpg --with-colons --fingerprint archive | awk -F: '/^fpr/ { print $10 }'`);
  return { folder, sh, keyring: join(folder, "keyring.gpg"), fingerprint: fingerprint.trim() };
}

/** Whether any file of a data folder holds this text. */
export const holds = (data, text) =>
  readdirSync(data, { recursive: true }).some(
    (path) => statSync(join(data, path)).isFile() && readFileSync(join(data, path)).includes(text),
  );

export const namesOf = ({ packages }) => packages.map(({ name }) => name).sort();
