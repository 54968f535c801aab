import { KnownGoodError, nameKey, quoted, sumOfChanges } from "../../domain/index.ts";
import { bytesOfKeyring, readKeyring, readRegistryKeys, withoutCredentials } from "../../network/download/index.ts";
import { type AddOptions, type AddResult, checkedOptions } from "../ingest/index.ts";
import { Progress } from "../scan/index.ts";
import { type Add, kindOf, type TakeOptions, takeFrom } from "./take.ts";

export interface UpstreamOptions
  extends Pick<
    AddOptions,
    "tags" | "verdict" | "metadata" | "content" | "suite" | "components" | "architectures" | "filter" | "keyring"
  > {
  /** In place of a keyring: trusts whatever the place serves. */
  allowUnsigned?: boolean;
}

export interface Upstream {
  name: string;
  /** `apt+URL` or `npm+URL`. */
  place: string;
  /** With the keyring in base64. */
  options: Omit<UpstreamOptions, "keyring"> & { keyring?: string };
  addedAt: string;
}

export interface Upstreams {
  /** Names a place, or replaces the one that has this name. It fetches nothing. */
  add(name: string, place: string, options?: UpstreamOptions): Promise<Upstream>;
  /** Oldest first, which is the order that they are asked in. */
  list(): Promise<Upstream[]>;
  /** What was taken from it stays. */
  remove(name: string): Promise<Upstream>;
  /** Adds all that the filters of this upstream match, or those of each. */
  refresh(name?: string, options?: TakeOptions): Promise<AddResult>;
}

/** Where upstreams are kept: this process's catalog, or a server. */
export interface UpstreamStore {
  put(upstream: Omit<Upstream, "addedAt">): Promise<unknown>;
  list(): Promise<Upstream[]>;
  remove(name: string): Promise<unknown>;
}

export function upstreamsOn(store: UpstreamStore, add: Add): Upstreams {
  async function named(name: string): Promise<Upstream> {
    const found = (await store.list()).find((upstream) => nameKey(upstream.name) === nameKey(name));
    if (!found) throw new KnownGoodError("NOT_FOUND", `there is no upstream ${quoted(name)}`);
    return found;
  }
  return {
    list: () => store.list(),
    async add(name, place, options = {}) {
      await store.put(await checkedUpstream(name, place, options));
      return named(name);
    },
    async remove(name) {
      const upstream = await named(name);
      await store.remove(name);
      return upstream;
    },
    async refresh(name, { progress = new Progress(), ...options } = {}) {
      const upstreams = name === undefined ? await store.list() : [await named(name)];
      if (upstreams.length === 0) refuse("there are no upstreams; name one with `knowngood upstreams add`");
      const results: AddResult[] = [];
      for (const upstream of upstreams) results.push(await takeFrom(upstream, add, { ...options, progress }));
      return {
        ...(results.at(-1) as AddResult),
        packages: results.flatMap(({ packages }) => packages),
        verdictChanges: sumOfChanges(results.flatMap(({ verdictChanges }) => verdictChanges)),
        failed: results.reduce((sum, { failed }) => sum + failed, 0),
        failures: results.flatMap(({ failures }) => failures),
        notes: results.flatMap(({ notes }) => notes),
      };
    },
  };
}

function refuse(reason: string): never {
  throw new KnownGoodError("BAD_REQUEST", reason);
}

async function checkedUpstream(
  name: string,
  place: string,
  { keyring, ...options }: UpstreamOptions,
): Promise<Omit<Upstream, "addedAt">> {
  if (!/^[\p{L}\p{N}][\p{L}\p{N}._-]{0,63}$/u.test(name))
    refuse(`${quoted(name)} is no name for an upstream; use up to 64 letters, digits, dots and dashes`);
  const kind = kindOf(place);
  const url = URL.parse(place.slice(place.indexOf("+") + 1));
  if (!kind || !url) refuse(`${quoted(withoutCredentials(place))} is no upstream; expected apt+URL or npm+URL`);
  if (url.username || url.password || url.search)
    refuse("an upstream's URL is stored and shown, so it may hold no password and no query");
  if (keyring === undefined && !options.allowUnsigned)
    refuse("an upstream needs the keys that sign it (--keyring FILE), or --allow-unsigned to trust whatever it serves");
  if (keyring !== undefined && options.allowUnsigned) refuse("give a keyring or --allow-unsigned, not both");
  if (kind === "npm" && (options.suite ?? options.components ?? options.architectures))
    refuse("an npm registry has no suites, components or architectures");
  checkedOptions(options);
  const keys = keyring === undefined ? undefined : await bytesOfKeyring(keyring);
  if (keys) await (kind === "apt" ? readKeyring : readRegistryKeys)(keys);
  return { name, place, options: { ...options, keyring: keys?.toBase64() } };
}
