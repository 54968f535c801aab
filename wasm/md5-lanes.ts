// MD5 (RFC 1321) over four inputs at once, one in each SIMD lane. One MD5 is a single chain of dependent steps, so
// four cost little more than one. The rounds stay loops: Bun's optimising tier makes slower code of 64 unrolled steps.

/** Four vectors a, b, c and d, each with one word per lane. */
export const STATE: usize = 0;
const WORDS: usize = 64;
/** The caller writes the 64 constants here, each in all four lanes. */
export const SINES: usize = 1024;
/** The rest of the memory is the caller's. */
export const FREE: usize = 4096;

function input(step: usize, word: usize): v128 {
  return i32x4.add(v128.load(WORDS + ((word & 15) << 4)), v128.load(SINES + (step << 4)));
}

/** Runs `length` bytes, a multiple of 64, from each of the four addresses through its lane. */
export function blocks(lane0: usize, lane1: usize, lane2: usize, lane3: usize, length: usize): void {
  for (let at: usize = 0; at < length; at += 64) {
    for (let part: usize = 0; part < 64; part += 16) {
      const w = v128.load(lane0 + at + part);
      const x = v128.load(lane1 + at + part);
      const y = v128.load(lane2 + at + part);
      const z = v128.load(lane3 + at + part);
      const lowFront = i32x4.shuffle(w, x, 0, 4, 1, 5);
      const lowBack = i32x4.shuffle(y, z, 0, 4, 1, 5);
      const highFront = i32x4.shuffle(w, x, 2, 6, 3, 7);
      const highBack = i32x4.shuffle(y, z, 2, 6, 3, 7);
      v128.store(WORDS + part * 4, i64x2.shuffle(lowFront, lowBack, 0, 2));
      v128.store(WORDS + part * 4, i64x2.shuffle(lowFront, lowBack, 1, 3), 16);
      v128.store(WORDS + part * 4, i64x2.shuffle(highFront, highBack, 0, 2), 32);
      v128.store(WORDS + part * 4, i64x2.shuffle(highFront, highBack, 1, 3), 48);
    }
    let a = v128.load(STATE);
    let b = v128.load(STATE, 16);
    let c = v128.load(STATE, 32);
    let d = v128.load(STATE, 48);
    for (let i: usize = 0; i < 16; i += 4) {
      a = turn(b, i32x4.add(a, input(i, i)), choose(b, c, d), 7);
      d = turn(a, i32x4.add(d, input(i + 1, i + 1)), choose(a, b, c), 12);
      c = turn(d, i32x4.add(c, input(i + 2, i + 2)), choose(d, a, b), 17);
      b = turn(c, i32x4.add(b, input(i + 3, i + 3)), choose(c, d, a), 22);
    }
    for (let i: usize = 16; i < 32; i += 4) {
      a = turn(b, i32x4.add(i32x4.add(a, input(i, 5 * i + 1)), v128.andnot(c, d)), v128.and(b, d), 5);
      d = turn(a, i32x4.add(i32x4.add(d, input(i + 1, 5 * i + 6)), v128.andnot(b, c)), v128.and(a, c), 9);
      c = turn(d, i32x4.add(i32x4.add(c, input(i + 2, 5 * i + 11)), v128.andnot(a, b)), v128.and(d, b), 14);
      b = turn(c, i32x4.add(i32x4.add(b, input(i + 3, 5 * i)), v128.andnot(d, a)), v128.and(c, a), 20);
    }
    for (let i: usize = 32; i < 48; i += 4) {
      a = turn(b, i32x4.add(a, input(i, 3 * i + 5)), v128.xor(b, v128.xor(c, d)), 4);
      d = turn(a, i32x4.add(d, input(i + 1, 3 * i + 8)), v128.xor(a, v128.xor(b, c)), 11);
      c = turn(d, i32x4.add(c, input(i + 2, 3 * i + 11)), v128.xor(d, v128.xor(a, b)), 16);
      b = turn(c, i32x4.add(b, input(i + 3, 3 * i + 14)), v128.xor(c, v128.xor(d, a)), 23);
    }
    for (let i: usize = 48; i < 64; i += 4) {
      a = turn(b, i32x4.add(a, input(i, 7 * i)), v128.xor(c, v128.or(b, v128.not(d))), 6);
      d = turn(a, i32x4.add(d, input(i + 1, 7 * i + 7)), v128.xor(b, v128.or(a, v128.not(c))), 10);
      c = turn(d, i32x4.add(c, input(i + 2, 7 * i + 14)), v128.xor(a, v128.or(d, v128.not(b))), 15);
      b = turn(c, i32x4.add(b, input(i + 3, 7 * i + 5)), v128.xor(d, v128.or(c, v128.not(a))), 21);
    }
    v128.store(STATE, i32x4.add(a, v128.load(STATE)));
    v128.store(STATE, i32x4.add(b, v128.load(STATE, 16)), 16);
    v128.store(STATE, i32x4.add(c, v128.load(STATE, 32)), 32);
    v128.store(STATE, i32x4.add(d, v128.load(STATE, 48)), 48);
  }
}

function choose(by: v128, ifSet: v128, ifClear: v128): v128 {
  return v128.xor(ifClear, v128.and(by, v128.xor(ifSet, ifClear)));
}

/** `early` is the part of the sum that does not wait for the step before. */
function turn(base: v128, early: v128, late: v128, shift: i32): v128 {
  const sum = i32x4.add(early, late);
  return i32x4.add(base, v128.or(i32x4.shl(sum, shift), i32x4.shr_u(sum, 32 - shift)));
}
