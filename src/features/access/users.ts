import { createCipheriv, createDecipheriv, createHash, randomBytes } from "node:crypto";
import { link, mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import {
  KnownGoodError,
  lazily,
  nameKey,
  quoted,
  type Role,
  roles,
  systemCode,
  systemError,
} from "../../domain/index.ts";
import { syncPath } from "../../runtime/files/sync.ts";
import type { Catalog, User } from "../../storage/catalog/index.ts";
import { Throttle } from "./throttle.ts";

export interface NewUser {
  name: string;
  role: Role;
  password: string;
  /** NTLM needs the password's NT hash, which is as good as the password. It is kept only for these users. */
  smb?: boolean;
}

// OWASP's smallest Argon2id setting: logins share the machine with lookups.
const argon2 = { algorithm: "argon2id", memoryCost: 19_456, timeCost: 2 } as const;

/** People, who log in to the web pages and the shares. */
export class Users {
  readonly #byName = new Throttle(5);
  readonly #byAddress = new Throttle(20);
  // Checked in place of a missing user's, so that the time taken does not tell which names exist.
  readonly #decoy = lazily(() => Bun.password.hash(crypto.randomUUID(), argon2));

  constructor(
    private readonly catalog: Catalog,
    /** The file with the key that NT hashes are encrypted under. */
    private readonly secretFile: string,
  ) {}

  /** Also gives a user who exists a new password and role. */
  async add({ name, role, password, smb }: NewUser, by: string): Promise<User> {
    if (!/^[\p{L}\p{N}_][\p{L}\p{N}_.-]{0,63}$/u.test(name) || ["anonymous", "ftp"].includes(nameKey(name))) {
      throw new KnownGoodError(
        "BAD_NAME",
        `the user name ${quoted(name)} must be up to 64 letters, digits and _ . -, and not anonymous or ftp`,
      );
    }
    if (!roles.includes(role))
      throw new KnownGoodError("BAD_REQUEST", `${quoted(String(role))} is not a role; expected ${roles.join(", ")}`);
    if (password === "" || password.length > 1024)
      throw new KnownGoodError("BAD_REQUEST", "a password must have 1 to 1024 characters");
    const sealedNtHash = smb
      ? await this.#seal(name, createHash("md4").update(password, "utf16le").digest())
      : undefined;
    return this.catalog.putUser(
      { name, role },
      { passwordHash: await Bun.password.hash(password, argon2), sealedNtHash },
      by,
    );
  }

  async remove(name: string, by: string): Promise<User> {
    const removed = await this.catalog.removeUser(name, by);
    if (!removed) throw new KnownGoodError("NOT_FOUND", `there is no user ${quoted(name)}`);
    return removed;
  }

  async named(name: string): Promise<User | undefined> {
    return (await this.catalog.userNamed(name))?.user;
  }

  /** Throws UNAUTHENTICATED, or RATE_LIMITED after too many failures for the name or from the address. */
  withPassword(name: string, password: string, address: string): Promise<User> {
    return this.throttled(name, address, async () => {
      const found = await this.catalog.userNamed(name);
      const matches = await Bun.password.verify(
        password.slice(0, 1025),
        found?.credentials.passwordHash ?? (await this.#decoy()),
      );
      return matches ? found?.user : undefined;
    });
  }

  /** For NTLM: `proves` says whether the client's response fits this NT hash. It throws as `withPassword` does. */
  withNtHash(name: string, address: string, proves: (ntHash: Buffer) => boolean): Promise<User> {
    return this.throttled(name, address, async () => {
      const { user, credentials } = (await this.catalog.userNamed(name)) ?? {};
      return credentials?.sealedNtHash && proves(await this.#unseal(name, credentials.sealedNtHash)) ? user : undefined;
    });
  }

  /** Runs any kind of login under the throttle. `verify` gives undefined to refuse it. */
  async throttled<Proof>(name: string, address: string, verify: () => Promise<Proof | undefined>): Promise<Proof> {
    const key = nameKey(name.slice(0, 100));
    this.#byAddress.attempt(address);
    this.#byName.attempt(key);
    const proof = await verify();
    if (!proof) throw new KnownGoodError("UNAUTHENTICATED", "the name or the password is wrong");
    this.#byAddress.forgive(address, false);
    this.#byName.forgive(key, true);
    return proof;
  }

  async #seal(name: string, ntHash: Buffer): Promise<string> {
    const nonce = randomBytes(12);
    const cipher = createCipheriv("aes-256-gcm", await this.#secret(true), nonce).setAAD(Buffer.from(nameKey(name)));
    return Buffer.concat([nonce, cipher.update(ntHash), cipher.final(), cipher.getAuthTag()]).toString("hex");
  }

  async #unseal(name: string, sealed: string): Promise<Buffer> {
    const bytes = Buffer.from(sealed, "hex");
    const cipher = createDecipheriv("aes-256-gcm", await this.#secret(false), bytes.subarray(0, 12));
    try {
      cipher.setAAD(Buffer.from(nameKey(name))).setAuthTag(bytes.subarray(-16));
      return Buffer.concat([cipher.update(bytes.subarray(12, -16)), cipher.final()]);
    } catch {
      throw new KnownGoodError(
        "BAD_CONFIG",
        `${this.secretFile} is not the key that the user ${quoted(name)} was added under`,
      );
    }
  }

  async #secret(create: boolean): Promise<Buffer> {
    try {
      return createHash("sha256")
        .update(await readFile(this.secretFile))
        .digest();
    } catch (error) {
      if (!create || systemCode(error) !== "ENOENT")
        throw systemError(error, "BAD_CONFIG", `secret_file: cannot read ${this.secretFile}`);
    }
    const staged = `${this.secretFile}.${crypto.randomUUID()}`;
    await mkdir(dirname(staged), { recursive: true });
    await writeFile(staged, randomBytes(32), { mode: 0o600, flush: true });
    // Of two commands at once, the first one's key stands.
    await Promise.allSettled([link(staged, this.secretFile)]);
    await rm(staged);
    await syncPath(dirname(staged));
    return this.#secret(false);
  }
}
