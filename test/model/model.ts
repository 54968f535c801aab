import { blank } from "./world.ts";

// A naive model of the catalog: it keeps what each origin said, and works every verdict out anew.

export const names = ["sha256", "sha1", "md5"];
const caution = ["good", "known", "unknown", "bad"];
const warnings = ["infected", "unknown", "highrisk"];
const tagsOfVerdict = { good: ["clean"], known: [], bad: ["infected"] };

export const keyOf = (record) => names.map((name) => record[name]).join();
const conflict = (one, other) => names.some((name) => one[name] && other[name] && one[name] !== other[name]);
const akin = (one, other) => one !== other && !conflict(one, other) && names.some((name) => one[name] && other[name]);
const isBlank = (row) => names.some((name) => row[name] === blank[name]);
export const verdictOf = (tags) =>
  tags.has("infected") ? "bad" : tags.has("unknown") ? "unknown" : tags.has("clean") ? "good" : "known";

/** A mention for each file inside an archive. `level` tells the package inside from the one that was added. */
function mentionsInside(file, around, level) {
  return (file.inside ?? []).flatMap((row) => {
    const within = [...around, file];
    const own = row.claim ? [{ row, around: within, level: "inner", isOwnFile: true }] : [];
    return [{ row, around: within, level }, ...own, ...mentionsInside(row, within, row.claim ? "inner" : level)];
  });
}

/** What adding these files makes: a folder, or else a single file. */
export function mentionsOf(inputs, isFolder, unpack) {
  const mentions = inputs.flatMap((row) => {
    const opened = unpack && row.inside !== undefined;
    const itself = { row, around: [], level: "root", isOwnFile: opened && !isFolder, isInput: isFolder || !opened };
    return [itself, ...(opened ? mentionsInside(row, [], "root") : [])];
  });
  return mentions.map((mention) => ({ ...mention, marks: new Set() }));
}

export class Model {
  /** By a key of the model's own, the last one added last. */
  origins = new Map();
  /** By the record's key. */
  personal = new Map();

  /** What the origin would give, before a curator's strikes. */
  offered(origin, { isOwnFile, level, marks }) {
    const shared = [...origin.given, ...origin.granted];
    const getsAll = (isOwnFile && level === "root") || !shared.includes("infected");
    return [...(getsAll ? shared : shared.filter((tag) => tag !== "infected" && tag !== "clean")), ...marks];
  }

  given(origin, mention) {
    const isKept = (tag) => !origin.withheld.has(`${mention.level} ${keyOf(mention.row)} ${tag}`);
    return this.offered(origin, mention).filter(isKept);
  }

  *mentions() {
    for (const origin of this.origins.values()) for (const mention of origin.mentions) yield [origin, mention];
  }

  records() {
    const bad = new Set(this.#recordsGiven(new Set()).flatMap((one) => (one.tags.has("infected") ? keyOf(one) : [])));
    return this.#recordsGiven(bad);
  }

  #recordsGiven(bad) {
    const records = new Map();
    const give = (row, tags, speaks) => {
      const [sha256, sha1, md5] = names.map((name) => row[name]);
      if (!records.has(keyOf(row))) records.set(keyOf(row), { sha256, sha1, md5, own: new Set() });
      const record = records.get(keyOf(row));
      for (const tag of tags) if (speaks || tag !== "clean") record.own.add(tag);
      record.spokenFor ||= speaks;
    };
    const holders = new Set();
    for (const [origin, mention] of this.mentions()) {
      const isBadPackage =
        origin.kind === "package" && (origin.given.has("infected") || origin.granted.has("infected"));
      give(
        mention.row,
        this.given(origin, mention),
        !isBadPackage && !mention.around.some((one) => bad.has(keyOf(one))),
      );
      if (bad.has(keyOf(mention.row))) for (const outer of mention.around) holders.add(keyOf(outer));
    }
    for (const { row, tags, stands } of this.personal.values()) if (tags.size > 0 || stands) give(row, tags, true);
    const all = [...records.values()];
    for (const record of all) record.kin = all.filter((other) => akin(record, other));
    const contested = ({ kin }) => kin.some((one) => kin.some((other) => conflict(one, other)));
    for (const record of all) {
      record.listed = !record.kin.some((other) => names.every((name) => !record[name] || other[name]));
      record.tags = new Set(record.own);
      record.namesakes = all.filter(
        (other) => other.sha256 && other.sha256 === record.sha256 && conflict(record, other),
      );
      record.holdsBad = holders.has(keyOf(record));
      let { spokenFor } = record;
      for (const other of record.kin) {
        const doubtful = !(record.sha256 && other.sha256) && (contested(record) || contested(other));
        for (const tag of other.own) if (!(doubtful && tag === "clean")) record.tags.add(tag);
        spokenFor ||= other.spokenFor && !doubtful;
      }
      if (record.namesakes.some(({ own }) => own.has("infected"))) record.tags.add("infected");
      if ((record.holdsBad || !spokenFor) && !record.tags.has("infected")) record.tags.add("unknown");
    }
    return all;
  }

  verdicts(hashes) {
    const listed = this.records().filter((record) => record.listed);
    return hashes.map((hash) => {
      const found = listed.filter((record) => names.some((name) => record[name] === hash));
      return caution[Math.max(...found.map(({ tags }) => caution.indexOf(verdictOf(tags))))] ?? "unknown";
    });
  }

  /** The key that a package or set gets, and its source afterwards. */
  place({ kind, name, source, own, verdict, mentions }) {
    if (name) return { key: name, source };
    if (kind === "set") {
      const [first, second] = ["list", `list from ${source}`];
      if (this.origins.has(second)) return { key: second, source };
      const old = this.origins.get(first);
      if (!old || old.source === source) return { key: first, source };
      const condemned = old.mentions.filter(({ marks }) => marks.has("infected")).map(({ row }) => keyOf(row));
      const again = verdict === "bad" ? mentions.map(({ row }) => keyOf(row)) : [];
      if (condemned.some((key) => !again.includes(key))) return { key: second, source };
      return { key: first, source: condemned.length > 0 ? undefined : source, isOtherPlace: true };
    }
    const claims = own?.claim && mentions[0].isOwnFile;
    const keys = claims ? [own.claim, `${own.claim}+${own.sha256}`] : [`${source} ${own?.sha256}`];
    const same = keys.find((key) => this.origins.has(key) && this.origins.get(key).own === own);
    if (same) return { key: same, source: !own || this.origins.get(same).source === source ? source : undefined };
    const old = this.origins.get(keys[0]);
    const isWarning = verdict === "bad" || old?.given.has("infected") || old?.granted.has("infected");
    return { key: !old || (old.source === source && !isWarning) ? keys[0] : keys[1], source };
  }

  /** The origin whose judgement an addition without a verdict follows. */
  earlierOf(addition, key) {
    const { kind, name, source, own, verdict } = addition;
    if (this.origins.has(key) || name || verdict || kind === "set") return this.origins.get(key);
    return [...this.origins.values()].findLast((one) => one.source === source && (!own || one.own === own));
  }

  put(addition) {
    const { kind, own, verdict, tags } = addition;
    const { key, source, isOtherPlace } = this.place(addition);
    const [old, earlier] = [this.origins.get(key), this.earlierOf(addition, key)];
    const given = new Set([...tags, ...tagsOfVerdict[verdict ?? (kind === "set" ? "known" : "good")]]);
    if (earlier && !verdict) {
      const said = [...earlier.given, ...(old ? [] : earlier.granted)];
      for (const tag of warnings) if (said.includes(tag) && !(isOtherPlace && tag === "infected")) given.add(tag);
      if (!earlier.given.has("clean")) given.delete("clean");
    }
    const marksInputs = given.has("infected") && !given.has("clean");
    const mentions = addition.mentions.filter(({ row }) => !(kind === "set" && marksInputs && isBlank(row)));
    for (const { row, isInput, marks } of mentions) if (marksInputs && isInput && !isBlank(row)) marks.add("infected");
    const origin = { kind, own, source, given, mentions, granted: new Set(old?.granted), withheld: new Set() };
    this.#carryStrikes(old, earlier, origin);
    if (old) this.#carryMarks(old, origin, verdict);
    this.origins.delete(key);
    this.origins.set(key, origin);
    return key;
  }

  #carryStrikes(old, earlier, { mentions, withheld }) {
    const hasInner = mentions.some(({ level }) => level === "inner");
    for (const strike of old?.withheld ?? []) if (hasInner || strike.startsWith("root")) withheld.add(strike);
    for (const strike of earlier?.withheld ?? []) {
      const [, row, tag] = strike.split(" ");
      if (tag !== "clean") continue;
      withheld.add(`root ${row} clean`);
      if (mentions.some((one) => one.level === "inner" && keyOf(one.row) === row)) withheld.add(`inner ${row} clean`);
    }
  }

  #carryMarks(old, { kind, mentions, granted }, verdict) {
    const holders = this.records().flatMap((record) => (record.holdsBad ? keyOf(record) : []));
    const opened = mentions.flatMap(({ around }) => around.map(keyOf));
    const kept = ["clean", ...(verdict === undefined ? warnings : verdict === "bad" ? ["infected"] : [])];
    const wasThere = ({ row }) => old.mentions.filter((one) => keyOf(one.row) === keyOf(row));
    const ownKey = (all) =>
      all.flatMap(({ row, isOwnFile, level }) => (isOwnFile && level === "root" ? keyOf(row) : []))[0];
    const wasBad = old.given.has("infected") || old.granted.has("infected");
    const demoted = wasBad && ownKey(old.mentions) !== ownKey(mentions) ? ownKey(old.mentions) : undefined;
    for (const mention of mentions) {
      const before = wasThere(mention);
      const tags = before.flatMap(({ marks }) => [...marks]);
      if (keyOf(mention.row) === demoted) tags.push("infected");
      if (kind === "package" && before.length > 0 && holders.includes(keyOf(mention.row))) tags.push("unknown");
      for (const tag of tags)
        if (kept.includes(tag) && !(tag === "unknown" && opened.includes(keyOf(mention.row)))) mention.marks.add(tag);
    }
    if (!granted.has("clean") || mentions.every((mention) => wasThere(mention).length > 0)) return;
    granted.delete("clean");
    for (const mention of mentions) if (wasThere(mention).length > 0) mention.marks.add("clean");
  }

  condemnsATwinToo(record) {
    const isTwin = (other) => conflict(record, other) && other.sha256 !== record.sha256;
    const shared = record.kin.filter(({ kin }) => kin.some(isTwin)).map(keyOf);
    return [...this.mentions()].some(
      ([origin, mention]) => shared.includes(keyOf(mention.row)) && this.given(origin, mention).includes("infected"),
    );
  }

  tagFile(record, { add, remove, verdict }) {
    const keys = [record, ...(record.kin ?? []), ...(record.namesakes ?? [])].map(keyOf);
    for (const [origin, mention] of this.mentions()) {
      if (!keys.includes(keyOf(mention.row))) continue;
      for (const tag of this.offered(origin, mention)) {
        const strike = `${mention.level} ${keyOf(mention.row)} ${tag}`;
        if (add.includes(tag)) origin.withheld.delete(strike);
        if (remove.includes(tag)) origin.withheld.add(strike);
      }
    }
    const { tags = [], stands } = this.personal.get(keyOf(record)) ?? {};
    this.personal.set(keyOf(record), {
      row: record,
      tags: new Set([...tags, ...add]),
      stands: stands || verdict === "known",
    });
    for (const key of keys) for (const tag of remove) this.personal.get(key)?.tags.delete(tag);
  }

  tagPackage(key, { add, remove, verdict, members }) {
    const { given, granted, mentions } = this.origins.get(key);
    for (const tag of add) granted.add(tag);
    for (const tag of remove) {
      for (const held of [given, granted]) held.delete(tag);
      if (verdict || tag === "clean") for (const { marks } of mentions) marks.delete(tag);
    }
    if (members) for (const { row, marks } of mentions) if (!isBlank(row)) marks.add("infected");
  }
}
