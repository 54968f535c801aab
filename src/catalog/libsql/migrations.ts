import initial from "../../../migrations/libsql/20261220000000_initial/migration.sql" with { type: "text" };

export const migrations: string[] = [initial];
