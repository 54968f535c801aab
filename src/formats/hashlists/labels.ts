import type { Algorithm } from "../../domain/index.ts";
import { algorithmNamed, nameKeyOf, namesOtherAlgorithm } from "./algorithm-names.ts";

// Hex is a file's digest only where its label says so. These are the words by which a label is judged.

export type Meaning =
  /** Files' digests. `subject` tells those of one row apart: `dropper`, `process`, or empty for the row's own file. */
  | { kind: "digest"; algorithm?: Algorithm; subject: string }
  /** Says nothing of what it holds, as `value` and `indicator` do. */
  | { kind: "value" }
  /** A hash or an id of something that is no file. */
  | { kind: "other" }
  | { kind: "unclear"; algorithm?: Algorithm };

const anyOf = (words: string): string => `(?:${words.trim().split(/\s+/).join("|")})`;
const wordIn = (words: string): RegExp => new RegExp(`^${anyOf(words)}$`);

const ourAlgorithms = /md5|sha1(?!\d)|sha2?256/g;
const hashWords =
  "hash(?:es)? checksums? digests? integrity prüfsummen? hashwerte? empreintes? hachage sommedecontrôle хе?э?ш 哈希值? ハッシュ値?";
const valueWords = "values? indicators? iocs? data observables? artifacts? lists? items? entries results? wert valeur";
const plainWords = `${hashWords} ${valueWords} files? sums? hex code contents? string base64 b64 of the or and upper lower case
  stix attributes? source fields? meta(?:data)? info event properties details? object computed calculated threat datei`;
const fileWords = `samples? malware malicious known vulnerable good bad payloads? droppers? dropped loaders? backdoors? implants?
  binary binaries executables? exe dll drivers? images? loaded process target modules? attachments? documents? installers?
  packages? archives? zip apk iso downloads? downloaded scripts? library app application program release asset blob dist
  tarball artefacts? expected actual current original unpacked packed decrypted extracted members? child(?:ren)? components?
  ransomware trojan webshell tools? lure decoy related associated`;
const otherWords = `certs? certificates? x509 thumbprints? fingerprints? signers? signing signatures? issuers? serials? tbs ssl tls
  spki keys? pubkey publickey parents? initiating acting actor creator ancestors? grandparent caller commits? revisions?
  git tree ids? [gu]uids? uuid identifiers? devices? machines? hosts? agents? sensors? sessions? tokens? nonce salt passwords?
  users? accounts? rows? records? sections? pieces? piecewise chunks? blocks? segments? partial pages? sectors? headers? rich
  imports? exports? resources? overlay icons? favicon streams? mutex(?:es)? mutants? wallets? transactions? verification
  description commands? cmdline emails? urls? domains? pedigree references? refs? quick prefetch`;
const indicatorWords = `domains? hostnames? hosts? fqdns? urls? uris? links? ips? ipv[46] addr address(?:es)? cidr ports? asn? c2s? cnc
  network dns emails? mail senders? subjects? filenames? filepaths? names? paths? folders? director(?:y|ies) registry regkey reg
  pipes? services? tasks? commands? cves? vulnerability yara sigma snort rules? patterns? useragent text comments? notes? other
  descriptions? btc xmr bitcoin monero ethereum cryptocurrency phone pdb datetime date size bytes detections? extensions? onion
  hex counter float boolean mime campaign whois cookie credentials? strings?`;

const hashWord = new RegExp(anyOf(hashWords));
const onlyPlainWords = wordsOnly(plainWords);
const onlyFileWords = wordsOnly(`${plainWords} ${fileWords}`);
const fileWordAnywhere = new RegExp(anyOf(fileWords), "g");
const fileWord = wordIn(`files? ${fileWords}`);
// "Email attachment" and "C2 implant" are files, whatever their first word.
const endsInKindOfFile =
  / (?:attachment|implant|payload|dropper|loader|backdoor|sample|malware|binary|executable|tool)s?$/i;
const otherWord = wordIn(otherWords);
const indicatorWord = wordIn(indicatorWords);
// These are told even in a name that has no word breaks.
const otherAnywhere = /certificate|thumbprint|x509|parent(?!h)|programid|[gu]uid|serial|commit|^cert|signer/;
const wordOfAnyTitle = wordIn(
  `${plainWords} md sha sha1 sha256 md5 \\d+ a an all our (?:block|black|deny|allow|white)lists? feeds? csv txt format`,
);
const endOfPhrase = /\s(?:of|for|with|by|from|in|on|to|that|used|seen|signed|found|-+)\s|[:,;()[\]]/i;
// Words that name other hex only as a column's name, and anything at all in a title.
const looseWord =
  wordIn(`hosts? agents? actor users? accounts? emails? urls? domains? commands? description exports? imports?
  references? resources? records? rows? pages? blocks? signatures? verification quick headers? sections? streams? icons?
  devices? machines? tree git sessions? partial creator rich tls ssl signing`);
// Algorithms that hash whole files to one of our lengths. No title mentions them in passing.
const lookAlike = /\b(?:sha-?3(?![0-9]{2}\b)|sha3|blake-?[23]|b[23]sum|keccak|ripemd|md4\b|sm3\b)/i;
const longestLabel = 100;

/** Whether a key is these words run together. A regular expression for that could backtrack without end. */
function wordsOnly(words: string): (key: string) => boolean {
  const word = wordIn(words);
  return (key) => {
    const reached = new Set([0]);
    for (const start of reached) {
      for (let end = start + 1; end <= Math.min(key.length, start + 16); end++) {
        if (word.test(key.slice(start, end))) reached.add(end);
      }
    }
    return reached.has(key.length);
  };
}

/** `InitiatingProcessSHA256` gives `initiating`, `process` and `sha256`. */
function wordsOf(label: string): string[] {
  const spaced = label
    .replace(/\b(I[oO]C|UR[LI]|IP|ID|CVE)s\b/g, (word) => word.toLowerCase())
    .replace(/(?<=\p{Ll}{2}|\d)(?=\p{Lu}\p{L})|(?<=\p{Lu}{2})(?=\p{Lu}\p{Ll}{2})/gu, " ")
    .toLowerCase()
    .replace(/md5|sha-?(?:1|256)(?!\d)|hash(?:es)?/g, " $& ");
  return spaced.match(/[\p{L}\p{N}]+/gu) ?? [];
}

function remembered<Result>(judge: (label: string) => Result): (label: string) => Result {
  const results = new Map<string, Result>();
  return (label) => {
    if (results.has(label)) return results.get(label) as Result;
    const result = judge(label.slice(0, 4 * longestLabel));
    if (results.size >= 5000) results.clear();
    if (label.length <= longestLabel) results.set(label, result);
    return result;
  };
}

/** What the name of a column or a key says of the hex under it. */
export const meaningOf: (label: string) => Meaning = remembered((label): Meaning => {
  const plain = algorithmNamed(label);
  if (plain) return { kind: "digest", algorithm: plain, subject: "" };
  const key = nameKeyOf(label);
  // iLook calls its MD5 after the version of its format.
  if (/^v\dhash$/.test(key)) return { kind: "digest", algorithm: "md5", subject: "" };
  const words = wordsOf(label);
  const lastPart = label.slice(label.lastIndexOf(".") + 1);
  const isOther =
    namesOtherAlgorithm(label) ||
    namesOtherAlgorithm(lastPart) ||
    otherAnywhere.test(key) ||
    words.some((word) => otherWord.test(word));
  if (isOther) return { kind: "other" };
  const named = [...new Set(key.match(ourAlgorithms))];
  const algorithm = named.length === 1 ? algorithmNamed(named[0] as string) : undefined;
  const rest = key.replace(ourAlgorithms, "");
  if (key === "" || key.length > longestLabel || !onlyFileWords(rest)) return { kind: "unclear", algorithm };
  if (named.length === 0 && !hashWord.test(key)) return { kind: "value" };
  return {
    kind: "digest",
    algorithm,
    subject: onlyPlainWords(rest) ? "" : (rest.match(fileWordAnywhere) ?? []).join(),
  };
});

/** What a row's type, or the label in front of a value, says of it. A type that names our algorithm is believed. */
export const meaningOfType: (type: string) => Meaning = remembered((type): Meaning => {
  // MISP joins two types as it joins their values.
  const label = type.replace(/^file_?name\|/i, "");
  const meaning = meaningOf(label);
  if (meaning.kind === "value" && !/^(?:hex|string|data|event)$/i.test(label)) return { kind: "digest", subject: "" };
  if (meaning.kind !== "digest" && endsInKindOfFile.test(label) && !otherAnywhere.test(nameKeyOf(label)))
    return { kind: "digest", subject: "" };
  if (meaning.kind === "digest" || meaning.kind === "other") return meaning;
  if (meaning.kind === "unclear" && meaning.algorithm)
    return { kind: "digest", algorithm: meaning.algorithm, subject: "" };
  return wordsOf(label).some((word) => indicatorWord.test(word)) ? { kind: "other" } : { kind: "unclear" };
});

/** What a title, a heading or a comment announces. `indicators` are those that cannot be taken for a hash. */
export type Topic = "files" | "other" | "indicators" | undefined;

/** It goes by the noun of the first phrase that has one: "SHA-1 of certificates", but not "Samples with certificates". */
export function topicOf(title: string): Topic {
  if (title.length > 2 * longestLabel || /https?:|[0-9a-f]{32}/i.test(title)) return undefined;
  const isShort = title.split(/\s+/).length <= 10;
  if (isShort && lookAlike.test(title) && !/md5|sha-?(?:1|256)/i.test(title)) return "other";
  let namesHashes = false;
  let namesFingerprints = false;
  for (const phrase of title.split(endOfPhrase)) {
    const words = wordsOf(phrase);
    const tokens = phrase.split(/[\s#]+/);
    const namesOurs = tokens.some((token) => algorithmNamed(token));
    if (tokens.some((token) => namesOtherAlgorithm(token) && !/^\W*(?:tiger|blake|whirlpool)\W*$/i.test(token))) {
      const isOneOfSeveral = (namesOurs && /\b(?:and|or)\b|\//.test(phrase)) || (namesHashes && title.includes(","));
      return isOneOfSeveral || words.length > 10 ? undefined : "other";
    }
    namesHashes ||= namesOurs || hashWord.test(nameKeyOf(phrase));
    namesFingerprints ||= words.some((word) => word.startsWith("fingerprint"));
    const noun = words.findLast(
      (word) => word.startsWith("file") || !(wordOfAnyTitle.test(word) || word.startsWith("fingerprint")),
    );
    if (noun === undefined) continue;
    // "Commit: 1a2b" and "Revision 12" are facts about the list.
    const isFact = !namesHashes && !noun.endsWith("s") && /:\s*\S|\s\d+$/.test(title);
    if (otherWord.test(noun) && !looseWord.test(noun)) return isFact ? undefined : "other";
    if (fileWord.test(noun)) return words.includes("parent") ? "other" : "files";
    if (
      /^(?:sections?|blocks?|headers?|imports?|pages?|icons?|tls|ssl)$/.test(noun) &&
      (namesHashes || namesFingerprints)
    )
      return "other";
    return namesHashes ? "files" : indicatorWord.test(noun) && !isFact ? "indicators" : undefined;
  }
  return namesHashes ? "files" : undefined;
}

const otherIndicator = new RegExp(
  `^${anyOf(`[a-z]{2,8}:\\/\\/\\S+ \\d{1,3}(?:\\.\\d{1,3}){3}(?:[:/]\\S*)? (?:[0-9a-f]{0,4}:){2,7}[0-9a-f]{0,4}
    (?:\\S+@)?(?:[\\w*-]+\\.)+[a-z][a-z0-9-]+(?:[:/]\\S*)? CVE-\\d{4}-\\d+ (?:HK[A-Z_]+|[a-z]:|%\\w+%|\\\\)\\\\.+`)}$`,
  "i",
);

/** Whether a value is plainly an address, a domain, a path or the like, defanged or not. */
export function isOtherIndicator(value: string): boolean {
  if (value.length > 4096 || (/^[0-9a-f]{16}|\s[0-9a-f]{16}/i.test(value) && !/^\w+\.\S+$/.test(value))) return false;
  return otherIndicator.test(value.replace(/[[({](\.|:|:\/\/|@)[\])}]/g, "$1").replace(/\[(?:dot|at)\]/gi, "."));
}
