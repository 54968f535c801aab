import { customType, index, type MsSqlColumn, mssqlTable, primaryKey, uniqueIndex } from "drizzle-orm/mssql-core";
import { type TableShape, tables } from "../tables.ts";
import { sqlServerType } from "./types.ts";

// The source of migrations/mssql: the libsql schema in SQL Server's types, so that the two cannot drift apart.

/** A clustered key may have 900 bytes, and another index 1,700. */
const widths: Record<string, number> = {
  "file_names.name": 880,
  "metadata.name": 512,
  "nodes.id": 512,
  "package_tags.tag": 256,
  "tag_sets.tags": 1700,
  "sources.uri": 1700,
  "upstreams.name_key": 256,
  "users.name_key": 256,
};

function translated({ name: table, columns, key, config }: TableShape) {
  const indexed = new Set([
    ...key,
    ...config.indexes.flatMap((one) => one.config.columns.map((column) => (column as { name: string }).name)),
  ]);
  const definitions = config.columns.map(({ name, notNull }) => {
    const width = widths[`${table}.${name}`] ?? (name.endsWith("name_key") ? 1600 : indexed.has(name) ? 64 : undefined);
    const column = customType({ dataType: () => sqlServerType(columns[name] ?? "text", width) })(name);
    return [name, notNull || key.includes(name) ? column.notNull() : column];
  });
  return mssqlTable(table, Object.fromEntries(definitions), (built) => {
    const pick = (names: string[]) => names.map((name) => built[name]) as unknown as [MsSqlColumn, ...MsSqlColumn[]];
    const indexes = config.indexes.map(({ config: { name, unique, columns: on, where } }) => {
      const made = (unique ? uniqueIndex : index)(name).on(
        ...pick(on.map((column) => (column as { name: string }).name)),
      );
      return where ? made.where(where) : made;
    });
    return [primaryKey({ name: `${table}_pk`, columns: pick(key) }), ...indexes];
  });
}

const all = Object.fromEntries(tables.map((table) => [table.name, translated(table)]));

// drizzle-kit finds tables only among a module's named exports.
export const {
  api_keys,
  archives,
  audit_log,
  bad_members,
  changes,
  ended_sessions,
  entry_pages,
  families,
  file_digests,
  file_kin,
  file_names,
  file_requests,
  file_sources,
  files,
  growth,
  holds,
  job_sources,
  jobs,
  likenesses,
  members,
  metadata,
  nodes,
  origins,
  package_tags,
  pins,
  secrets,
  sources,
  state,
  tag_sets,
  upstreams,
  users,
  vendors,
  verdict_events,
  webhooks,
  withheld_tags,
} = all;
