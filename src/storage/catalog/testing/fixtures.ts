import { createHash } from "node:crypto";
import { parsePackageName } from "../../../domain/index.ts";

export function fileOf(content: string) {
  const hex = (algorithm: string) => createHash(algorithm).update(content).digest("hex");
  return { sha256: hex("sha256"), sha1: hex("sha1"), md5: hex("md5"), size: content.length };
}

export const member = (content: string, more = {}) => ({ part: 0, path: content, ...fileOf(content), ...more });

/** Publishes a package, or what `root` says. `members` is a list, or a function that is given the draft. */
export async function put(catalog, name: string, members, root = {}, options = {}) {
  await using draft = catalog.newDraft();
  await draft.add(typeof members === "function" ? members(draft) : members);
  const described = { kind: "package", name: parsePackageName(name), tags: ["clean"], curated: true, by: "test" };
  return await catalog.publish(draft, { ...described, ...root }, options);
}

export const byTester = (add: string[], remove: string[] = []) => ({
  add,
  remove,
  by: { kind: "person", name: "tester" },
});

export const codeOf = (promise: Promise<unknown>) =>
  promise.then(
    () => "no error",
    (error) => error.code ?? error,
  );

export const cautions = async (catalog, ...digests: string[]) => [...(await catalog.cautionsOf(digests))];
export const none = 0;
export const good = 1;
export const known = 2;
export const unknown = 3;
export const bad = 4;
