import { type SQL, sql } from "drizzle-orm/sql/sql";
import {
  algorithms,
  cautionOf,
  examplesPerChange,
  isFuller,
  strongestOf,
  sumOfChanges,
  type Verdict,
  type VerdictChange,
  verdictOf,
  verdictOfCaution,
  wordOn,
} from "../../../domain/index.ts";
import { t } from "../aliases.ts";
import { columnsOf, orNull } from "../columns.ts";
import { type Doubts, strongestDigest } from "../read/records.ts";
import { rowCount, select, selectValues } from "../select.ts";
import { recordEvents } from "../verdict-events.ts";
import { type KinRecord, loadKin, type Standing, spelledOut, type TagSetId } from "./derive.ts";
import { IdTable } from "./id-table.ts";
import type { Transaction } from "./transaction.ts";

const formerSet = columnsOf("tagSets", "was");

/** What a write did, counted in files: records that speak of one file count once. */
export interface Effect {
  verdictChanges: VerdictChange[];
  /** Files that no record spoke of before. */
  newFiles: number;
}

/** Undefined is no record. */
type Move = { from?: Verdict; to?: Verdict; count: number; examples?: string[] };
type Records = Map<number, KinRecord>;

const standingColumns = { id: "int", own: "int", listed: "int", doubts: "int" } as const;
const moveColumns = { id: "int", was: "int", became: "int" } as const;
const unknown = cautionOf("unknown");
const nothing: Standing = { own: null, listed: null, doubts: null };

/** Of an old record `b` with its row `f`: its own tags tell its move, for it has no kin, or it alone answers for them. */
function movesAlone(before: SQL): SQL {
  return sql`not exists (select 1 from file_kin k where k.file_id = b.id and (b.listed is null or f.tag_set_id is null
    or exists (select 1 from files x where x.id = k.kin_id and x.tag_set_id is not null)
    or exists (select 1 from ${before} x where x.id = k.kin_id and x.listed is not null)))`;
}

/** Keeps what records were before a write, so that it can say which verdicts it changed (rule 9), and record events. */
export class VerdictLedger {
  /** The first standing of each old record that has changed. */
  #before: SQL | undefined;

  constructor(
    private readonly transaction: Transaction,
    private readonly lastOldId: number,
  ) {}

  async remember(records: readonly { id: number; was: Standing }[]): Promise<void> {
    const { transaction } = this;
    const old = records.filter(({ id }) => id <= this.lastOldId);
    if (old.length === 0) return;
    this.#before ??= await transaction.scratch(standingColumns, "id");
    const rows = old.map(({ id, was }) => [id, was.own, was.listed, was.doubts]);
    await transaction.run(sql`
      insert into ${this.#before} (id, own, listed, doubts)
      select r.id, r.own, r.listed, r.doubts from ${transaction.dialect.rows(standingColumns, rows)} r
      where not exists (select 1 from ${this.#before} b where b.id = r.id)`);
  }

  /** `tagSetIds` include all that new records have. */
  async effect(tagSetIds: readonly number[]): Promise<Effect> {
    const anyNew = (await this.transaction.state("file")) > this.lastOldId;
    if (!anyNew && !this.#before) return { verdictChanges: [], newFiles: 0 };
    const moves = [
      ...(anyNew ? await this.#ofNewRecords(tagSetIds) : []),
      ...(this.#before ? await this.#ofOldRecords(this.#before) : []),
    ];
    const effect = effectOf(moves);
    const entangled = this.#entangled();
    const { limit } = this.transaction.dialect;
    if ((await this.transaction.all(sql`select id from (${entangled}) e order by 1 ${limit(1)}`)).length === 0)
      return effect;
    const withKin = await IdTable.create(this.transaction);
    await withKin.add(entangled);
    for await (const ids of withKin.batches()) {
      const more = effectOf(await this.#ofKin(ids));
      effect.verdictChanges = sumOfChanges([...effect.verdictChanges, ...more.verdictChanges]);
      effect.newFiles += more.newFiles;
    }
    return effect;
  }

  /** A query for the records whose move only their kin can tell. One that is never listed has a fuller one to stand for it. */
  #entangled(): SQL {
    const { thenJoin } = this.transaction.dialect;
    const fresh = sql`select f.id from file_kin k ${thenJoin} files f on f.id = k.file_id
      where k.file_id > ${this.lastOldId} and f.tag_set_id is not null`;
    if (!this.#before) return fresh;
    return sql`${fresh} union all select b.id from ${this.#before} b ${thenJoin} files f on f.id = b.id
      where b.listed is distinct from f.tag_set_id and not ${movesAlone(this.#before)}`;
  }

  /** Of those without kin. All are counted on an index, and the few with kin are taken off again. */
  async #ofNewRecords(tagSetIds: readonly number[]): Promise<Move[]> {
    const { list, thenJoin } = this.transaction.dialect;
    const rows = await select(
      this.transaction,
      { caution: sql<number>`caution`, count: sql<number>`records` },
      sql`from (
        select t.caution, (select count(*) from files f where f.tag_set_id = t.id and f.id > ${this.lastOldId}) as records
        from ${list("int", tagSetIds)} q ${thenJoin} tag_sets t on t.id = q.value
        union all select t.caution, -count(*) from (select distinct file_id from file_kin where file_id > ${this.lastOldId}) k
        ${thenJoin} files f on f.id = k.file_id ${thenJoin} tag_sets t on t.id = f.tag_set_id group by t.caution) counted`,
    );
    if (rows.some(({ caution, count }) => caution === cautionOf("bad") && count > 0)) {
      await recordEvents(
        this.transaction,
        sql`select f.id, ${unknown} as was, t.caution as became from ${list("int", tagSetIds)} q
          ${thenJoin} tag_sets t on t.id = q.value ${thenJoin} files f on f.tag_set_id = t.id
          where t.caution = ${cautionOf("bad")} and f.id > ${this.lastOldId}
          and not exists (select 1 from file_kin k where k.file_id = f.id)`,
      );
    }
    return [...Map.groupBy(rows, ({ caution }) => caution)].map(([caution, counts]) => ({
      to: verdictOfCaution(caution),
      count: counts.reduce((sum, { count }) => sum + count, 0),
    }));
  }

  async #ofOldRecords(before: SQL): Promise<Move[]> {
    const { transaction } = this;
    const { dialect } = transaction;
    const source = sql`${before} b ${dialect.thenJoin} files f on f.id = b.id
      left join tag_sets was on was.id = b.listed left join tag_sets t on t.id = f.tag_set_id where ${movesAlone(before)}`;
    const rows = await select(
      transaction,
      { from: orNull(formerSet.caution), to: orNull(t.caution), count: rowCount },
      sql`from ${source} group by was.caution, t.caution`,
    );
    const verdictAt = (caution: number | null) => (caution === null ? undefined : verdictOfCaution(caution));
    const moves: Move[] = [];
    for (const { from, to, count } of rows) {
      const move: Move = { from: verdictAt(from), to: verdictAt(to), count };
      if (from === cautionOf("bad") && to !== from) {
        move.examples = await selectValues(
          transaction,
          strongestDigest(dialect),
          sql`from ${source}
            and was.caution = ${from} and coalesce(t.caution, 0) = ${to ?? 0} order by b.id ${dialect.limit(examplesPerChange)}`,
        );
      }
      moves.push(move);
    }
    if (moves.some(isEvent)) {
      await recordEvents(
        transaction,
        sql`select b.id, coalesce(was.caution, ${unknown}) as was, coalesce(t.caution, ${unknown}) as became from ${source}`,
      );
    }
    return moves;
  }

  /** The fullest of some kin stands for the file, and its verdicts are those that `check` would give. */
  async #ofKin(ids: number[]): Promise<Move[]> {
    const after = await loadKin(this.transaction, ids);
    const before = await this.#asTheyWere(after);
    const linksOf = ({ kinIds }: KinRecord): KinRecord[] =>
      kinIds.flatMap((id) => after.get(id) ?? []).filter(({ id, own }) => own !== null || before.get(id)?.own !== null);
    const isFullest = (record: KinRecord): boolean => !linksOf(record).some((other) => isFuller(other, record));
    const moveOf = (record: KinRecord): Move => ({
      from: verdictAmong(before, record),
      to: verdictAmong(after, record),
      count: 1,
      examples: [strongestOf(record)],
    });
    const moves = ids.flatMap((id) => {
      const record = after.get(id) as KinRecord;
      if (!isFullest(record) || (record.own === null && before.get(id)?.own === null)) return [];
      const move = moveOf(record);
      const isCovered = (other: KinRecord): boolean => {
        const { from, to } = moveOf(other);
        const hidesLeavingBad = move.from === "bad" && from !== "bad";
        const hidesBecomingGood = move.to === "good" && move.from !== "good" && from === "good";
        return (to === move.to || move.to === undefined) && !hidesLeavingBad && !hidesBecomingGood;
      };
      return linksOf(record).some((other) => isFullest(other) && isSenior(other, record) && isCovered(other))
        ? []
        : [{ ...move, id }];
    });
    const rows = moves
      .filter(isEvent)
      .map(({ id, from = "unknown", to = "unknown" }) => [id, cautionOf(from), cautionOf(to)]);
    if (rows.length > 0)
      await recordEvents(
        this.transaction,
        sql`select id, was, became from ${this.transaction.dialect.rows(moveColumns, rows)} r`,
      );
    return moves;
  }

  async #asTheyWere(records: Records): Promise<Records> {
    const { transaction } = this;
    const fields = {
      id: sql<number>`id`,
      own: sql<TagSetId>`own`,
      listed: sql<TagSetId>`listed`,
      doubts: sql<Doubts>`doubts`,
    };
    const rows = this.#before
      ? await select(
          transaction,
          fields,
          sql`from ${this.#before} where id in ${transaction.oneOf([...records.keys()])}`,
        )
      : [];
    const tagsById = await transaction.tagsById(rows.flatMap(({ own, listed }) => [own, listed]));
    const changed = new Map(rows.map((row) => [row.id, row]));
    return new Map(
      [...records].map(([id, record]) => {
        const was = id > this.lastOldId ? nothing : changed.get(id);
        return [id, was ? { ...record, ...spelledOut(was, tagsById) } : record];
      }),
    );
  }
}

/** Spares a large write, which has none, a second pass over its records. */
const isEvent = ({ from, to }: Move): boolean => from !== to && (to === "bad" || from === "bad" || from === "good");

function effectOf(moves: readonly Move[]): Effect {
  return {
    verdictChanges: sumOfChanges(moves.map(({ from = "unknown", to = "unknown", ...rest }) => ({ from, to, ...rest }))),
    newFiles: moves.reduce((sum, { from, to, count }) => sum + (!from && to ? count : 0), 0),
  };
}

/** The verdict on a file with this record's digests, while the records stand so. */
function verdictAmong(records: Records, file: KinRecord): Verdict | undefined {
  const { tags } = records.get(file.id) as KinRecord;
  if (tags) return verdictOf(tags);
  const nearby = new Set(file.kinIds.flatMap((id) => [id, ...(records.get(id)?.kinIds ?? [])]));
  const candidates = [...nearby]
    .flatMap((id) => records.get(id) ?? [])
    .filter((other) => other.own !== null && algorithms.some((name) => file[name] && other[name] === file[name]));
  const word = wordOn(file, candidates);
  return word.records.length > 0 ? verdictOf(word.tags) : undefined;
}

/** Of two linked records, the one with the stronger digests, or else the older. */
function isSenior(record: KinRecord, to: KinRecord): boolean {
  const differing = algorithms.find((name) => !record[name] !== !to[name]);
  return differing ? record[differing] !== undefined : record.id < to.id;
}
