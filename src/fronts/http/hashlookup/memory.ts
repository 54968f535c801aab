export const sessionSeconds = 86_400;
const maxSessions = 100;
const maxHashesPerSession = 10_000;
const maxCounted = 10_000;

interface HashlookupSession {
  endsAt: number;
  exist: Set<string>;
  nx: Set<string>;
}

/** Named lists of what was looked up. They live in this process's memory; past a bound, the oldest session goes. */
export class Sessions {
  readonly #sessions = new Map<string, HashlookupSession>();

  create(name: string): void {
    const session = this.get(name) ?? { exist: new Set<string>(), nx: new Set<string>() };
    this.#sessions.delete(name);
    this.#sessions.set(name, { ...session, endsAt: Date.now() + sessionSeconds * 1000 });
    if (this.#sessions.size > maxSessions) this.#sessions.delete(this.#sessions.keys().next().value as string);
  }

  get(name: string): HashlookupSession | undefined {
    const session = this.#sessions.get(name);
    return session && session.endsAt > Date.now() ? session : undefined;
  }

  note(name: string, hash: string, exists: boolean): void {
    const session = this.get(name);
    if (session && session.exist.size + session.nx.size < maxHashesPerSession)
      session[exists ? "exist" : "nx"].add(hash);
  }
}

/** The most requested hashes. When full, the less requested half is forgotten. */
export class TopHashes {
  #counts = new Map<string, number>();

  note(hash: string): void {
    if (this.#counts.size >= maxCounted) this.#counts = new Map(this.top(maxCounted / 2));
    this.#counts.set(hash, (this.#counts.get(hash) ?? 0) + 1);
  }

  top(count: number): [hash: string, count: number][] {
    return [...this.#counts]
      .sort(([leftHash, left], [rightHash, right]) => right - left || (leftHash < rightHash ? 1 : -1))
      .slice(0, count);
  }
}
