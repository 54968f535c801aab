import initial from "../../../../migrations/libsql/20261220000000_initial/migration.sql" with { type: "text" };
import format2 from "../../../../migrations/libsql/20261221000000_format_2/migration.sql" with { type: "text" };

export const migrations: string[] = [initial, format2];
