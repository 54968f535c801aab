import {
  BATCH_COUNT,
  CAUTION_SHIFT,
  CONSUMED,
  FLAGS,
  INPUT,
  INVALID,
  itemAt,
  OUTPUT,
  offsetOf,
  QUERY_ALGORITHM,
  VALUE,
  widthOf,
} from "./layout";

const NEWLINE: u8 = 10;
const COMMA: u8 = 44;

/** The value of each hex digit, or 0xff for any other byte. */
function nibbles(text: v128): v128 {
  const digit = i8x16.sub(text, i8x16.splat(48));
  const letter = i8x16.sub(v128.or(text, i8x16.splat(32)), i8x16.splat(97));
  const fromLetter = v128.or(i8x16.add(letter, i8x16.splat(10)), i8x16.gt_u(letter, i8x16.splat(5)));
  return v128.bitselect(digit, fromLetter, i8x16.le_u(digit, i8x16.splat(9)));
}

function pairs(values: v128): v128 {
  return v128.and(v128.or(i16x8.shl(values, 4), i16x8.shr_u(values, 8)), i16x8.splat(255));
}

function decode32(from: usize, to: usize): bool {
  const first = nibbles(v128.load(from));
  const second = nibbles(v128.load(from, 16));
  v128.store(to, i8x16.narrow_i16x8_u(pairs(first), pairs(second)));
  return i8x16.bitmask(v128.or(first, second)) === 0;
}

/** Decodes the first and the last 32 digits, which overlap in a SHA-1 and coincide in an MD5. */
function decodeDigest(from: usize, to: usize, width: usize): bool {
  return decode32(from, to) && (width === 16 || decode32(from + 2 * width - 32, to + width - 16));
}

function isSpace(byte: u8): bool {
  return byte === 32 || (byte >= 9 && byte <= 13);
}

/** The caller makes sure that there is one. */
function nextNewline(from: usize): usize {
  let at = from;
  let found = 0;
  do {
    found = i8x16.bitmask(i8x16.eq(v128.load(at), i8x16.splat(NEWLINE)));
    at += 16;
  } while (found === 0);
  return at - 16 + ctz(found);
}

/** Makes the text between two offsets of the input the query at `index`. */
export function decodeQuery(index: u32, startOffset: usize, endOffset: usize): void {
  let start = INPUT + startOffset;
  let end = INPUT + endOffset;
  while (start < end && isSpace(load<u8>(start))) start++;
  while (start < end && isSpace(load<u8>(end - 1))) end--;
  const digits = end - start;
  const query = itemAt(index);
  const isHex = (digits === 64 || digits === 40 || digits === 32) && decodeDigest(start, query, digits >> 1);
  // All zeros is no digest. The two loads overlap as those of `decodeDigest` do.
  const valid = isHex && v128.any_true(v128.or(v128.load(query), v128.load(query + (digits >> 1) - 16)));
  store<u32>(query, digits === 64 ? 0 : digits === 40 ? 1 : 2, QUERY_ALGORITHM);
  store<u32>(query, valid ? 0 : INVALID << CAUTION_SHIFT, VALUE);
}

/** Makes a query of each line of the input, which ends in a newline, until the batch is full. Gives their number. */
export function decodeLines(length: usize): u32 {
  let count: u32 = 0;
  let offset: usize = 0;
  while (offset < length && count < BATCH_COUNT) {
    const end = nextNewline(INPUT + offset) - INPUT;
    decodeQuery(count++, offset, end);
    offset = end + 1;
  }
  store<u32>(CONSUMED, offset);
  return count;
}

/** Writes a verdict per line, each in one little-endian store. Gives the length, or 0 if a query was malformed. */
export function renderVerdicts(count: u32): usize {
  let at = OUTPUT;
  for (let index: u32 = 0; index < count; index++) {
    const caution = load<u32>(itemAt(index), VALUE) >> CAUTION_SHIFT;
    let word: u64 = (u64(0x0a6e776f) << 32) | 0x6e6b6e75; // "unknown\n"
    if (caution === 1)
      word = 0x0a646f6f67; // "good\n"
    else if (caution === 2)
      word = 0x0a6e776f6e6b; // "known\n"
    else if (caution === 4)
      word = 0x0a646162; // "bad\n"
    else if (caution === INVALID) return 0;
    store<u64>(at, word);
    at += 8 - (usize(clz(word)) >> 3);
  }
  return at - OUTPUT;
}

/** Writes a byte per answered query: its caution, 0 for no record, or INVALID. */
export function renderCautions(count: u32): usize {
  for (let index: u32 = 0; index < count; index++) {
    store<u8>(OUTPUT + index, u8(load<u32>(itemAt(index), VALUE) >> CAUTION_SHIFT));
  }
  return count;
}

const LONGEST_ENTRY: usize = 160;

/**
 * Reads `caution,tagSetId,sha256,sha1,md5,` entries into the batch, and gives their number. Unless `isLast`, it stops
 * where an entry might be cut off. It traps on malformed text rather than index a wrong digest.
 */
export function decodeEntries(length: usize, isLast: bool): u32 {
  const end = INPUT + length - (isLast ? 0 : LONGEST_ENTRY);
  let count: u32 = 0;
  let at = INPUT;
  while (at < end && count < BATCH_COUNT) {
    const entry = itemAt(count++);
    const caution = u32(load<u8>(at)) - 48;
    let tagSetId: u32 = 0;
    for (at += 2; load<u8>(at) !== COMMA; at++) tagSetId = tagSetId * 10 + load<u8>(at) - 48;
    if (caution > 4 || tagSetId >> CAUTION_SHIFT !== 0) unreachable();
    let shape: u32 = 0;
    for (let algorithm: u32 = 0; algorithm < 3; algorithm++) {
      if (load<u8>(++at) === COMMA) continue;
      if (!decodeDigest(at, entry + offsetOf(algorithm), widthOf(algorithm))) unreachable();
      at += 2 * widthOf(algorithm);
      shape |= 1 << algorithm;
    }
    if (load<u8>(at++) !== COMMA || shape === 0) unreachable();
    store<u32>(entry, caution === 0 ? 0 : (caution << CAUTION_SHIFT) | tagSetId, VALUE);
    store<u8>(entry, u8(shape), FLAGS);
  }
  store<u32>(CONSUMED, at - INPUT);
  return count;
}
