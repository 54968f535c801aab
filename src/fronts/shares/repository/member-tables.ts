import { inBatches, itemsOf, nextTurn } from "../../../domain/index.ts";
import type { Facade, Origin } from "../../../repository/facade/index.ts";
import { scratchFile } from "../../../runtime/scratch/index.ts";
import { MemberTable } from "./member-table.ts";

const keptTables = 64;
const membersInMemory = 2000;
const membersPerTurn = 500;

type Built = AsyncDisposable & { table: MemberTable };

/** The tables of the packages that were browsed last. A package that is replaced gets a new one. */
export class MemberTables implements AsyncDisposable {
  readonly #recent = new Map<string, Promise<Built>>();

  constructor(private readonly facade: Facade) {}

  /** The table may be closed as soon as `read` has returned. */
  async with<Result>(origin: Origin, read: (table: MemberTable) => Result): Promise<Result> {
    const key = `${origin.id} ${origin.lastProcessed} ${origin.memberCount}`;
    const building = this.#recent.get(key) ?? this.#build(origin);
    this.#recent.delete(key);
    this.#recent.set(key, building);
    const reading = building.then(
      ({ table }) => read(table),
      (error) => {
        if (this.#recent.get(key) === building) this.#recent.delete(key);
        throw error;
      },
    );
    void this.#trimTo(keptTables);
    return reading;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#trimTo(0);
  }

  #trimTo(count: number): Promise<unknown> {
    const oldest = [...this.#recent].slice(0, Math.max(0, this.#recent.size - count));
    for (const [key] of oldest) this.#recent.delete(key);
    return Promise.allSettled(oldest.map(([, building]) => building.then((built) => built[Symbol.asyncDispose]())));
  }

  async #build(origin: Origin): Promise<Built> {
    const { tree, scratchFolder } = this.facade;
    await using stack = new AsyncDisposableStack();
    const file = origin.memberCount > membersInMemory && stack.use(await scratchFile(scratchFolder));
    const table = stack.adopt(new MemberTable(file ? file.path : ":memory:"), (made) => made.close());
    const members = itemsOf((cursor) => tree.members(origin, { cursor, limit: 2000 }));
    for await (const batch of inBatches(members, membersPerTurn)) {
      table.add(batch);
      await nextTurn();
    }
    return Object.assign(stack.move(), { table });
  }
}
