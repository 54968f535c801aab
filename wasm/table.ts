import {
  CAPACITY,
  CAUTION_SHIFT,
  COUNT,
  DEAD,
  FLAGS,
  INVALID,
  itemAt,
  NUMBER_BITS,
  NUMBER_MASK,
  OUTPUT,
  offsetOf,
  QUERY_ALGORITHM,
  QUERY_HASH,
  RECORD_SIZE,
  REQUESTED,
  recordAt,
  SEED,
  SHAPE,
  SLOTS,
  STEP_ADDRESS,
  STEP_QUERY,
  STEP_SLOT,
  stepAt,
  VALUE,
  WAS_REPORTED,
  WAS_REQUESTED,
  widthOf,
} from "./layout";

// Open addressing with linear probing, one table per algorithm, at most four fifths full.

/** `seek` reads this many slots in one go, also past the end of a table. */
const SLOTS_AT_ONCE: u32 = 16;

function mix(state: u64, word: u64): u64 {
  const product = (state ^ word) * ((u64(0x9e3779b9) << 32) | 0x7f4a7c15);
  return product ^ (product >> 32);
}

/** Lists hold made-up digests too, such as 1, 2, 3 in hex, so every byte is mixed in under a secret seed. */
function hashOf(digest: usize, width: usize): u64 {
  const head = mix(mix(load<u64>(SEED), load<u64>(digest)), load<u64>(digest, 8));
  return mix(mix(head, load<u64>(digest + width - 16)), load<u64>(digest + width - 8));
}

function same(left: usize, right: usize, width: usize): bool {
  const head = v128.xor(v128.load(left), v128.load(right));
  const tail = v128.xor(v128.load(left + width - 16), v128.load(right + width - 16));
  return !v128.any_true(v128.or(head, tail));
}

function tableOf(algorithm: u32): usize {
  return ((recordAt(load<u32>(CAPACITY)) + 3) & ~3) + algorithm * load<u32>(SLOTS) * 4;
}

function homeOf(hash: u64): u32 {
  return u32(((hash >> 32) * u64(load<u32>(SLOTS))) >> 32);
}

function markOf(hash: u64): u32 {
  return u32(hash) << NUMBER_BITS;
}

function after(slot: u32): u32 {
  return slot + 1 === load<u32>(SLOTS) ? 0 : slot + 1;
}

function stopsAt(address: usize, marks: v128): i32 {
  const slots = v128.load(address);
  const isMarked = i32x4.eq(i32x4.shr_u(slots, NUMBER_BITS), marks);
  return i32x4.bitmask(v128.or(isMarked, i32x4.eq(slots, i32x4.splat(0))));
}

/** The first slot from this one on that is empty or has the hash's mark. */
function seek(table: usize, from: u32, hash: u64): u32 {
  const marks = i32x4.splat(markOf(hash) >> NUMBER_BITS);
  let slot = from;
  while (true) {
    const at = table + slot * 4;
    const low = stopsAt(at, marks) | (stopsAt(at + 16, marks) << 4);
    const stops = low | (stopsAt(at + 32, marks) << 8) | (stopsAt(at + 48, marks) << 12);
    slot += stops === 0 ? SLOTS_AT_ONCE : ctz(stops);
    if (slot >= load<u32>(SLOTS)) slot = 0;
    else if (stops !== 0) return slot;
  }
}

/**
 * Raises the value of each query to that of its most cautious record in this shard. A large shard fits no cache, so the
 * batch goes through each step together, and the memory that the next step needs is touched in between.
 */
export function probe(count: u32): void {
  for (let index: u32 = 0; index < count; index++) {
    const query = itemAt(index);
    const algorithm = load<u32>(query, QUERY_ALGORITHM);
    const hash = hashOf(query, widthOf(algorithm));
    store<u64>(query, hash, QUERY_HASH);
    store<u32>(stepAt(index), u32(tableOf(algorithm) + homeOf(hash) * 4), STEP_ADDRESS);
  }
  touch(count, SLOTS_AT_ONCE * 4 - 1);
  let candidates: u32 = 0;
  for (let index: u32 = 0; index < count; index++) {
    const query = itemAt(index);
    const hash = load<u64>(query, QUERY_HASH);
    const table = tableOf(load<u32>(query, QUERY_ALGORITHM));
    const slot = seek(table, homeOf(hash), hash);
    const number = load<u32>(table + slot * 4) & NUMBER_MASK;
    // Written in any case, and kept by counting it: a branch here would be guessed wrong half of the time.
    store<u32>(stepAt(candidates), u32(recordAt(number - 1)), STEP_ADDRESS);
    store<u32>(stepAt(candidates), u32(query), STEP_QUERY);
    store<u32>(stepAt(candidates), slot, STEP_SLOT);
    candidates += u32(number !== 0) & u32(load<u32>(query, VALUE) >> CAUTION_SHIFT !== INVALID);
  }
  touch(candidates, FLAGS);
  for (let index: u32 = 0; index < candidates; index++)
    answer(load<u32>(stepAt(index), STEP_QUERY), load<u32>(stepAt(index), STEP_SLOT));
}

/** Reads at each step's address, and `reach` further on. WASM has no prefetch, but in so short a loop the misses overlap. */
function touch(count: u32, reach: usize): void {
  let touched: u32 = 0;
  for (let index: u32 = 0; index < count; index++) {
    const address = usize(load<u32>(stepAt(index), STEP_ADDRESS));
    touched ^= u32(load<u8>(address)) ^ u32(load<u8>(address + reach));
  }
  // Else the compiler drops the reads.
  store<u32>(stepAt(count), touched);
}

function answer(query: usize, firstSlot: u32): void {
  const algorithm = load<u32>(query, QUERY_ALGORITHM);
  const hash = load<u64>(query, QUERY_HASH);
  const table = tableOf(algorithm);
  // Two contents may share a weak digest, so the search goes on past the first match.
  for (let slot = firstSlot; load<u32>(table + slot * 4) !== 0; slot = seek(table, after(slot), hash)) {
    const record = recordAt((load<u32>(table + slot * 4) & NUMBER_MASK) - 1);
    const value = load<u32>(record, VALUE);
    if (value === 0 || !same(query, record + offsetOf(algorithm), widthOf(algorithm))) continue;
    store<u32>(query, max(value, load<u32>(query, VALUE)), VALUE);
    const flags = u32(load<u8>(record, FLAGS));
    if (flags & (WAS_REQUESTED | WAS_REPORTED)) continue;
    store<u8>(record, u8(flags | WAS_REQUESTED), FLAGS);
    store<u32>(REQUESTED, load<u32>(REQUESTED) + 1);
  }
}

/** The record with exactly the entry's digests, or 0. */
function find(entry: usize, shape: u32): usize {
  const strongest = ctz(shape);
  const hash = hashOf(entry + offsetOf(strongest), widthOf(strongest));
  const table = tableOf(strongest);
  for (let slot = homeOf(hash); load<u32>(table + slot * 4) !== 0; slot = after(slot)) {
    const number = load<u32>(table + slot * 4) ^ markOf(hash);
    if (number > NUMBER_MASK) continue;
    const record = recordAt(number - 1);
    let equal = (load<u8>(record, FLAGS) & SHAPE) === shape;
    for (let algorithm: u32 = 0; algorithm < 3 && equal; algorithm++) {
      const offset = offsetOf(algorithm);
      if (shape & (1 << algorithm)) equal = same(entry + offset, record + offset, widthOf(algorithm));
    }
    if (equal) return record;
  }
  return 0;
}

/**
 * Gives the entries that this shard has their new values, and takes them out of the batch. Gives how many are left.
 * Only the last shard may drop a death that it has no record for: until then, a later one may have it.
 */
export function update(count: u32, search: bool, isLastShard: bool): u32 {
  let left: u32 = 0;
  for (let index: u32 = 0; index < count; index++) {
    const entry = itemAt(index);
    const value = load<u32>(entry, VALUE);
    const record = search ? find(entry, load<u8>(entry, FLAGS)) : 0;
    if (record !== 0) {
      store<u32>(DEAD, load<u32>(DEAD) + u32(value === 0) - u32(load<u32>(record, VALUE) === 0));
      store<u32>(record, value, VALUE);
    } else if (value !== 0 || !isLastShard) {
      if (left !== index) memory.copy(itemAt(left), entry, RECORD_SIZE);
      left++;
    }
  }
  return left;
}

/** Adds the entries of the batch as new records. The caller has made room. */
export function append(count: u32): void {
  const first = load<u32>(COUNT);
  if (first + count > load<u32>(CAPACITY)) unreachable();
  for (let index: u32 = 0; index < count; index++) memory.copy(recordAt(first + index), itemAt(index), RECORD_SIZE);
  store<u32>(COUNT, first + count);
  enter(first, first + count);
}

/** Enters these records in the slot tables. */
export function enter(from: u32, to: u32): void {
  for (let algorithm: u32 = 0; algorithm < 3; algorithm++) {
    const table = tableOf(algorithm);
    for (let index = from; index < to; index++) {
      const record = recordAt(index);
      if (!(u32(load<u8>(record, FLAGS)) & (1 << algorithm))) continue;
      const hash = hashOf(record + offsetOf(algorithm), widthOf(algorithm));
      let slot = homeOf(hash);
      while (load<u32>(table + slot * 4) !== 0) slot = after(slot);
      store<u32>(table + slot * 4, markOf(hash) | (index + 1));
    }
  }
}

/** Makes room for more records and empties the slot tables; `enter` must then see every record again. */
export function resize(capacity: u32): bool {
  const oldEnd = usize(memory.size()) << 16;
  store<u32>(CAPACITY, capacity);
  store<u32>(SLOTS, capacity + (capacity >> 2) + 1);
  const missingPages = i32((tableOf(3) + SLOTS_AT_ONCE * 4 + 0xffff) >> 16) - memory.size();
  if (missingPages > 0 && memory.grow(missingPages) < 0) return false;
  if (tableOf(0) < oldEnd) memory.fill(tableOf(0), 0, oldEnd - tableOf(0));
  return true;
}

/**
 * Writes the width and the strongest digest of each record in the range that was asked for since it was last reported,
 * and gives the length. With `forget`, the records will be reported again when next asked for.
 */
export function takeRequested(from: u32, to: u32, forget: bool): usize {
  let at = OUTPUT;
  for (let index = from; index < to; index++) {
    const record = recordAt(index);
    let flags = u32(load<u8>(record, FLAGS));
    if (forget) flags &= ~WAS_REPORTED;
    if (flags & WAS_REQUESTED) {
      const strongest = ctz(flags);
      store<u8>(at, u8(widthOf(strongest)));
      memory.copy(at + 1, record + offsetOf(strongest), widthOf(strongest));
      at += 1 + widthOf(strongest);
      flags ^= WAS_REQUESTED | WAS_REPORTED;
      store<u32>(REQUESTED, load<u32>(REQUESTED) - 1);
    }
    store<u8>(record, u8(flags), FLAGS);
  }
  return at - OUTPUT;
}
