import { quoted } from "../../../domain/index.ts";
import { holdsHash } from "../hash-value.ts";
import { withoutCodecExtension } from "./extensions.ts";
import type { Member } from "./members.ts";
import type { Context } from "./source.ts";

const systemLitter = /(?:^|\/)(?:__MACOSX\/|\.DS_Store$|Thumbs\.db$|desktop\.ini$)/i;
const companion = /^nsrl(?:prod|os|mfg)\.txt$|\.hke$/i;
const nistList = /^nsrlfile|^rds.*\.(?:db|sql|zip)$/i;
const rdsV3List = /\.(?:db|sql)$/i;
// These hold the hashes of the release's own files, not of software.
const rdsV3Checksums = /^(?:signatures|dbhashes)\.txt$|^read_?me(?:\.txt)?$/i;
const nistChecksums = /^(?:hashes|version)\.txt$|^(?:rds|nsrl).*\.sha(?:1|256)?$/i;
const paperwork = /^(?:read_?me|licen[cs]e|copying|notice|changelog)|schema\.sql$|\.(?:sig|asc)$/i;
const largestPaperwork = 1024 * 1024;
const largestChecksumFile = 16 * 1024;

/** The members that are lists. What is passed over is litter, read as a companion, or named in the notes. */
export async function chooseLists(members: Member[], context: Context): Promise<Member[]> {
  const files = members.filter(
    ({ path, source }) => !systemLitter.test(path) && !companion.test(withoutCodecExtension(source.name)),
  );
  const fromNist = files.some(({ source }) => nistList.test(source.name));
  const withRdsV3 = fromNist || files.some(({ source }) => rdsV3List.test(source.name));
  const lists: Member[] = [];
  for (const member of files) {
    const { name } = member.source;
    const describesRelease = (withRdsV3 && rdsV3Checksums.test(name)) || (fromNist && nistChecksums.test(name));
    if (describesRelease && member.size <= largestChecksumFile) {
      context.notes.push(`passed over ${quoted(member.path)}, which describes the release itself`);
    } else if (paperwork.test(name) && !(await mayHoldHashes(member))) {
      context.notes.push(`passed over ${quoted(member.path)}, which holds no hash`);
    } else if (member.size > 0 || files.length === 1) {
      lists.push(member);
    }
  }
  return lists;
}

async function mayHoldHashes({ size, source }: Member): Promise<boolean> {
  const isPacked = withoutCodecExtension(source.name) !== source.name || /\.(?:zip|xlsx)$/i.test(source.name);
  if (size > largestPaperwork || isPacked) return true;
  const bytes = Buffer.concat(await Array.fromAsync(source.open()));
  // Without its zero bytes, UTF-16 hex reads as ASCII.
  return holdsHash(bytes.toString("latin1").replaceAll("\0", ""));
}
