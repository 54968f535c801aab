import { Database } from "bun:sqlite";
import { digestsOf } from "./lists.ts";

/*
 * Makers of NSRL RDSv3 databases and deltas. A set is:
 *   files:    [{ content | sha256, sha1, md5; name; size?; packageId }]
 *   packages: [{ id, name, version?, vendor?, type?, language? }], where an id may repeat
 */

const minimalSchema = `
  CREATE TABLE FILE (sha256 VARCHAR NOT NULL, sha1 VARCHAR NOT NULL, md5 VARCHAR NOT NULL, crc32 VARCHAR NOT NULL,
    file_name VARCHAR NOT NULL, file_size INTEGER NOT NULL, package_id INTEGER NOT NULL,
    PRIMARY KEY (sha256, sha1, md5, crc32, file_name, file_size, package_id));
  CREATE TABLE PKG (package_id INTEGER, name, version, operating_system_id, manufacturer_id, language, application_type);
  CREATE TABLE OS (operating_system_id, name, version, manufacturer_id);
  CREATE TABLE MFG (manufacturer_id, name);
  CREATE TABLE VERSION (version, build_set, build_date, release_date, description);`;

// What sets the full database apart for a reader: the four names are views, and FILE has no crc32.
const toFullSchema = `
  CREATE TABLE PACKAGE_OBJECT AS SELECT DISTINCT package_id, package_id + 1000 AS object_id FROM FILE;
  CREATE TABLE METADATA AS SELECT package_id + 1000 AS object_id, file_name, file_size AS bytes, crc32,
    lower(md5) AS md5, lower(sha1) AS sha1, lower(sha256) AS sha256 FROM FILE ORDER BY rowid;
  DROP TABLE FILE;
  ALTER TABLE PKG RENAME TO APPLICATION;
  ALTER TABLE OS RENAME TO OPERATING_SYSTEM;
  ALTER TABLE MFG RENAME TO MANUFACTURER;
  CREATE VIEW FILE AS SELECT upper(sha256) AS sha256, upper(sha1) AS sha1, upper(md5) AS md5, file_name,
    bytes AS file_size, package_id FROM METADATA JOIN PACKAGE_OBJECT USING (object_id);
  CREATE VIEW PKG AS SELECT * FROM APPLICATION;
  CREATE VIEW OS AS SELECT * FROM OPERATING_SYSTEM;
  CREATE VIEW MFG AS SELECT * FROM MANUFACTURER;`;

const literal = (value) => (typeof value === "number" ? value : `'${value.replaceAll("'", "''")}'`);

function insert(table, row) {
  return `INSERT INTO ${table}(${Object.keys(row)}) VALUES(${Object.values(row).map(literal)});`;
}

function fileRow({ content, name, size = Buffer.byteLength(content ?? ""), packageId, ...given }) {
  const { sha256, sha1, md5 } = content === undefined ? given : digestsOf(content);
  const digests = { sha256: sha256.toUpperCase(), sha1: sha1.toUpperCase(), md5: md5.toUpperCase() };
  return { ...digests, crc32: "00000000", file_name: name, file_size: size, package_id: packageId };
}

/** The SQL of a delta that adds `files` and `packages`, and takes away the files in `deleted`. */
export function rdsDelta({ files = [], packages = [], deleted = [], buildSet = "modern" }) {
  const vendors = [...new Set(packages.map(({ vendor = "Acme" }) => vendor))];
  const conditions = (file) => Object.entries(fileRow(file)).map(([column, value]) => `${column}=${literal(value)}`);
  return [
    "BEGIN TRANSACTION;",
    ...deleted.map((file) => `DELETE FROM FILE WHERE ${conditions(file).join(" AND ")};`),
    ...files.map((file) => insert("FILE", fileRow(file))),
    ...vendors.map((name, index) => insert("MFG", { manufacturer_id: index + 1, name })),
    insert("OS", { operating_system_id: 1, name: "Windows", version: "11", manufacturer_id: 1 }),
    ...packages.map(({ id, name, version = "1.0", vendor = "Acme", type = "Utility", language = "English" }) =>
      insert("PKG", {
        package_id: id,
        name,
        version,
        operating_system_id: 1,
        manufacturer_id: vendors.indexOf(vendor) + 1,
        language,
        application_type: type,
      }),
    ),
    insert("VERSION", { version: "2026.03.1", build_set: buildSet }),
    "COMMIT;\n",
  ].join("\n");
}

export function makeRdsDatabase(path, set, { full = false, wal = false } = {}) {
  using database = new Database(path);
  database.run(`PRAGMA synchronous = OFF; ${minimalSchema}`);
  database.run(rdsDelta(set));
  if (full) database.run(toFullSchema);
  if (wal) database.run("PRAGMA journal_mode = WAL");
  return path;
}
