import { KnownGoodError, type Log, quoted, type Role, roles } from "../../domain/index.ts";
import { type ApiKey, type Catalog, Follower } from "../../storage/catalog/index.ts";

export interface Caller {
  role: Role | "none";
  /** Absent for a caller without a key. */
  key?: ApiKey;
}

export type KeyOptions = Pick<ApiKey, "role" | "label" | "rateLimit">;

export interface NewKey extends ApiKey {
  /** Shown once. The catalog keeps only its SHA-256. */
  key: string;
}

const keyPattern = /^kg_([0-9a-f]{8})_[0-9a-f]{64}$/;

/** API keys. A key is 256 random bits, so a plain hash protects it as well as a slow one would. */
export class Keys {
  readonly #callers = new Map<string, Caller>();
  #follower: Follower | undefined;
  #changes = 0;

  constructor(
    private readonly catalog: Catalog,
    private readonly log: Log,
  ) {}

  async create({ role, label, rateLimit }: KeyOptions, by: string): Promise<NewKey> {
    if (!roles.includes(role)) {
      throw new KnownGoodError("BAD_REQUEST", `${quoted(String(role))} is not a role; expected ${roles.join(", ")}`);
    }
    const id = randomHex(4);
    const key = `kg_${id}_${randomHex(32)}`;
    return { ...(await this.catalog.insertKey({ id, role, label, rateLimit }, await sha256Of(key), by)), key };
  }

  list(): Promise<ApiKey[]> {
    return this.catalog.listKeys();
  }

  async revoke(idOrKey: string, by: string): Promise<ApiKey> {
    const id = keyPattern.exec(idOrKey)?.[1] ?? idOrKey;
    const revoked = await this.catalog.revokeKey(id, by);
    // Cut short, in case it is a mistyped key.
    if (!revoked) throw new KnownGoodError("NOT_FOUND", `there is no key with the id ${quoted(id.slice(0, 12))}`);
    return revoked;
  }

  /** Who presents this Authorization header. No promise for a key that was seen since the keys last changed. */
  callerWith(authorization: string): Caller | Promise<Caller> {
    return (this.#follower?.current ? this.#callers.get(authorization) : undefined) ?? this.#verify(authorization);
  }

  async close(): Promise<void> {
    await this.#follower?.stop();
  }

  async #verify(authorization: string): Promise<Caller> {
    this.#follower ??= this.#follow();
    const changes = this.#changes;
    const caller = await verifiedCaller(this.catalog, authorization);
    // A revocation may have overtaken the read. Only one spelling is kept, so that callers cannot fill the map.
    if (changes === this.#changes && /^Bearer \S+$/.test(authorization)) this.#callers.set(authorization, caller);
    return caller;
  }

  #follow(): Follower {
    const forget = async (): Promise<true> => {
      this.#changes++;
      this.#callers.clear();
      return true;
    };
    const rebuild = async (): Promise<void> => void (await forget());
    return new Follower(this.catalog, { name: "keys", topics: ["keys"], rebuild, apply: forget }, this.log);
  }
}

export async function verifiedCaller(catalog: Pick<Catalog, "keyWithSecret">, authorization: string): Promise<Caller> {
  const secret = /^bearer +(\S+)$/i.exec(authorization)?.[1];
  if (!secret) throw new KnownGoodError("UNAUTHENTICATED", 'send the key as "Authorization: Bearer KEY"');
  const key = await catalog.keyWithSecret(await sha256Of(secret));
  if (!key) throw new KnownGoodError("UNAUTHENTICATED", "this key is not known here");
  if (key.revokedAt) throw new KnownGoodError("UNAUTHENTICATED", "this key was revoked");
  return { role: key.role, key };
}

function randomHex(bytes: number): string {
  return crypto.getRandomValues(new Uint8Array(bytes)).toHex();
}

async function sha256Of(text: string): Promise<string> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text))).toHex();
}
