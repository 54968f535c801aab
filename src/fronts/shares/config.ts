import { isIPv4 } from "node:net";
import { dirname } from "node:path";
import { readToml } from "../../config/index.ts";
import { flag, integer, type Kind, listOf, oneOf, path, text } from "../../config/kinds.ts";
import { KnownGoodError, messageOf, parseExpression, printable, quoted } from "../../domain/index.ts";
import { parseRange } from "../../network/download/address.ts";
import { accessLevels } from "./rules.ts";

export const defaultShare = "knowngood";

const access = oneOf(accessLevels);
const seconds = integer(1, 7 * 86_400);
const table: Kind<object> = {
  expects: "a table",
  parse: (raw) => (raw && typeof raw === "object" && !Array.isArray(raw) && !(raw instanceof Date) ? raw : undefined),
};
const portRange: Kind<{ first: number; last: number }> = {
  expects: 'a range of ports, such as "50000-50100"',
  parse(raw) {
    const [first = 0, last = 0] = /^(\d+)-(\d+)$/.exec(String(raw))?.slice(1).map(Number) ?? [];
    return first >= 1 && first <= last && last <= 65_535 ? { first, last } : undefined;
  },
};

const kinds = {
  top: { smb: table, ftp: table, nfs: table, shares: table, rules: listOf(table) },
  smb: { requireSigning: flag, requireEncryption: flag, idleSeconds: seconds, debug: flag },
  nfs: { debug: flag },
  ftp: {
    anonymous: access,
    requireTls: flag,
    passivePorts: portRange,
    passiveAddress: text("an IPv4 address", isIPv4),
    idleSeconds: seconds,
    debug: flag,
  },
  rule: {
    access,
    user: listOf(text("a user's name")),
    protocol: listOf(oneOf(["smb", "ftp", "nfs"])),
    address: listOf(text("an address or a subnet such as 10.0.0.0/8", (range) => parseRange(range) !== undefined)),
    domain: listOf(text("a domain's name")),
  },
  share: {
    folder: path,
    homes: path,
    subtree: text("a path that starts with packages, categories, by-hash or inbox", (given) =>
      /^(packages|categories|by-hash|inbox)(\/(?!\.\.?(\/|$))[^/\\]+)*\/?$/.test(given),
    ),
    match: text("a tag expression"),
    comment: text("text"),
    access,
    rules: listOf(table),
    allowBad: flag,
    quotaMb: integer(1, 2 ** 32),
    retentionDays: integer(1, 36_500),
    trash: flag,
  },
};

type Values<Kinds> = { [Key in keyof Kinds]?: Kinds[Key] extends Kind<infer Value> ? Value : never };

export type SharesConfig = ReturnType<typeof parseSharesConfig>;
export type ShareConfig = SharesConfig["shares"][number];

export async function loadSharesConfig(file?: string): Promise<SharesConfig> {
  return parseSharesConfig(file ? await readToml(file) : {}, file ?? "");
}

function parseSharesConfig(written: object, file: string) {
  const problem = (key: string, complaint: string): KnownGoodError =>
    new KnownGoodError("BAD_CONFIG", `${printable(key)} in ${quoted(file)} ${complaint}`);

  function read<Kinds extends Record<string, Kind<unknown>>>(known: Kinds, given: object = {}, prefix = "") {
    const names = new Map(Object.keys(known).map((name) => [name.replace(/[A-Z]/g, "_$&").toLowerCase(), name]));
    const values = Object.entries(given).map(([key, raw]) => {
      const name = names.get(key);
      if (!name)
        throw problem(prefix + key, `is not a setting; the settings there are ${[...names.keys()].join(", ")}`);
      const kind = known[name] as Kind<unknown>;
      const value = kind.parse(raw, dirname(file));
      if (value !== undefined) return [name, value];
      throw problem(prefix + key, `expects ${kind.expects}, not ${printable(JSON.stringify(raw))}`);
    });
    return Object.fromEntries(values) as Values<Kinds>;
  }

  const rulesOf = (tables: object[] = [], prefix = "") =>
    tables.map((given, at) => {
      const { access: level, ...conditions } = read(kinds.rule, given, `${prefix}rules[${at + 1}].`);
      if (!level) throw problem(`${prefix}rules[${at + 1}].access`, `is missing; it expects ${access.expects}`);
      return { ...conditions, access: level };
    });

  function shareOf([name, given]: [string, unknown]) {
    const key = `shares.${name}`;
    if (!isShareName(name)) throw problem(key, "expects a name of up to 80 letters, digits and _ . -");
    if (!table.parse(given, "")) throw problem(key, "expects a table");
    const share = read(kinds.share, given as object, `${key}.`);
    const sources = [share.folder, share.homes, share.subtree, share.match].filter(Boolean).length;
    if (sources > 1 || (sources === 0 && name !== defaultShare))
      throw problem(key, "expects exactly one of folder, homes, subtree and match");
    const isLocal = Boolean(share.folder ?? share.homes);
    if (!isLocal && (share.trash || share.retentionDays))
      throw problem(`${key}.${share.trash ? "trash" : "retention_days"}`, "expects a share with folder or homes");
    if (isLocal && share.allowBad !== undefined) throw problem(`${key}.allow_bad`, "expects a share of the repository");
    try {
      parseExpression(share.match ?? "");
    } catch (error) {
      throw problem(`${key}.match`, `expects a tag expression: ${messageOf(error)}`);
    }
    const level = share.access ?? (sources === 0 || share.homes ? "write" : "read");
    return { ...share, name, access: level, rules: rulesOf(share.rules, `${key}.`) };
  }

  const top = read(kinds.top, written);
  return {
    smb: { requireSigning: true, ...read(kinds.smb, top.smb, "smb.") },
    ftp: read(kinds.ftp, top.ftp, "ftp."),
    nfs: read(kinds.nfs, top.nfs, "nfs."),
    rules: rulesOf(top.rules),
    shares: Object.entries({ [defaultShare]: {}, ...top.shares }).map(shareOf),
  };
}

export const isShareName = (name: string): boolean => /^[\p{L}\p{N}_][\p{L}\p{N}_.-]{0,79}$/u.test(name);
