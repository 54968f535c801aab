// One shard of the digest index is one WASM memory:
//   header | input text | batch | output text | records | three slot tables
// There is no heap and no static data, so the bytes of the memory are the whole state and can be saved as they are.

/** Header fields, each a u32 but for the seed. */
export const COUNT: usize = 0;
export const CAPACITY: usize = 4;
export const SLOTS: usize = 8;
export const DEAD: usize = 12;
export const REQUESTED: usize = 16;
export const CONSUMED: usize = 20;
export const SEED: usize = 24;

export const INPUT: usize = 64;
export const INPUT_SIZE: usize = 65536;

/** Queries and feed entries are laid out as records, a little wider. The gap before them lets SIMD loads overshoot. */
export const BATCH: usize = INPUT + INPUT_SIZE + 64;
export const BATCH_COUNT: u32 = 1024;
export const ITEM_SIZE: usize = 80;
export const OUTPUT: usize = BATCH + usize(BATCH_COUNT) * ITEM_SIZE;
export const RECORDS: usize = OUTPUT + 48 * 1024;

/** A record holds whole digests, so that every bit of a query is compared. */
export const SHA256: usize = 0;
export const SHA1: usize = 32;
export const MD5: usize = 52;
/** The caution in the top three bits, so that the larger value is the more cautious, then the tag-set id. 0 is dead. */
export const VALUE: usize = 68;
export const FLAGS: usize = 72;
export const RECORD_SIZE: usize = 73;

export const CAUTION_SHIFT: u32 = 29;
export const INVALID: u32 = 7;

/** Flags: a bit per digest that the record has, strongest first; then the state of `lastRequested`. */
export const SHAPE: u32 = 7;
export const WAS_REQUESTED: u32 = 8;
export const WAS_REPORTED: u32 = 16;

/** A query keeps its digest at offset 0 and its answer at VALUE, and these where a record has its MD5. */
export const QUERY_ALGORITHM: usize = 52;
export const QUERY_HASH: usize = 56;

/** While a batch is probed, the output holds a step for each query under way: what it reads next, and where it stands. */
export const STEP_ADDRESS: usize = 0;
export const STEP_QUERY: usize = 4;
export const STEP_SLOT: usize = 8;

/** A slot is 0, or a record's number from 1 in the low bits under some bits of the digest's hash. */
export const NUMBER_BITS: u32 = 25;
export const NUMBER_MASK: u32 = (1 << NUMBER_BITS) - 1;

export function offsetOf(algorithm: u32): usize {
  return algorithm === 0 ? SHA256 : algorithm === 1 ? SHA1 : MD5;
}

export function widthOf(algorithm: u32): usize {
  return algorithm === 0 ? 32 : algorithm === 1 ? 20 : 16;
}

export function itemAt(index: u32): usize {
  return BATCH + usize(index) * ITEM_SIZE;
}

export function recordAt(index: u32): usize {
  return RECORDS + usize(index) * RECORD_SIZE;
}

export function stepAt(index: u32): usize {
  return OUTPUT + usize(index) * 12;
}
