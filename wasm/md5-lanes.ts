// MD5 (RFC 1321) over eight inputs at once, in two vectors of four lanes. One MD5 is a single chain of dependent
// steps, so the second vector runs while the first waits. The rounds stay loops: Bun's optimising tier makes slower
// code of 64 unrolled steps.

/** The words a, b, c and d, each once for every lane. */
export const STATE: usize = 0;
/** The caller writes each lane's address here. */
export const ADDRESSES: usize = 128;
const WORDS: usize = 256;
/** The caller writes the 64 constants here, each four times. */
export const SINES: usize = 1024;
/** The rest of the memory is the caller's. */
export const FREE: usize = 4096;

/** `half` is 0 for the first vector, and 16 for the second. */
function input(half: usize, step: usize, word: usize): v128 {
  return i32x4.add(v128.load(WORDS + half + ((word & 15) << 5)), v128.load(SINES + (step << 4)));
}

/** Turns a block of each of four lanes into sixteen vectors of words. */
function gather(half: usize, at: usize): void {
  const lanes = ADDRESSES + half;
  for (let part: usize = 0; part < 64; part += 16) {
    const w = v128.load(load<usize>(lanes) + at + part);
    const x = v128.load(load<usize>(lanes, 4) + at + part);
    const y = v128.load(load<usize>(lanes, 8) + at + part);
    const z = v128.load(load<usize>(lanes, 12) + at + part);
    const lowFront = i32x4.shuffle(w, x, 0, 4, 1, 5);
    const lowBack = i32x4.shuffle(y, z, 0, 4, 1, 5);
    const highFront = i32x4.shuffle(w, x, 2, 6, 3, 7);
    const highBack = i32x4.shuffle(y, z, 2, 6, 3, 7);
    v128.store(WORDS + half + part * 8, i64x2.shuffle(lowFront, lowBack, 0, 2));
    v128.store(WORDS + half + part * 8, i64x2.shuffle(lowFront, lowBack, 1, 3), 32);
    v128.store(WORDS + half + part * 8, i64x2.shuffle(highFront, highBack, 0, 2), 64);
    v128.store(WORDS + half + part * 8, i64x2.shuffle(highFront, highBack, 1, 3), 96);
  }
}

/** Runs `length` bytes, a multiple of 64, from each address through its lane. */
export function blocks(length: usize): void {
  for (let at: usize = 0; at < length; at += 64) {
    gather(0, at);
    gather(16, at);
    let a = v128.load(STATE, 0);
    let e = v128.load(STATE, 16);
    let b = v128.load(STATE, 32);
    let f = v128.load(STATE, 48);
    let c = v128.load(STATE, 64);
    let g = v128.load(STATE, 80);
    let d = v128.load(STATE, 96);
    let h = v128.load(STATE, 112);
    for (let i: usize = 0; i < 16; i += 4) {
      a = turn(b, i32x4.add(a, input(0, i, i)), choose(b, c, d), 7);
      e = turn(f, i32x4.add(e, input(16, i, i)), choose(f, g, h), 7);
      d = turn(a, i32x4.add(d, input(0, i + 1, i + 1)), choose(a, b, c), 12);
      h = turn(e, i32x4.add(h, input(16, i + 1, i + 1)), choose(e, f, g), 12);
      c = turn(d, i32x4.add(c, input(0, i + 2, i + 2)), choose(d, a, b), 17);
      g = turn(h, i32x4.add(g, input(16, i + 2, i + 2)), choose(h, e, f), 17);
      b = turn(c, i32x4.add(b, input(0, i + 3, i + 3)), choose(c, d, a), 22);
      f = turn(g, i32x4.add(f, input(16, i + 3, i + 3)), choose(g, h, e), 22);
    }
    for (let i: usize = 16; i < 32; i += 4) {
      a = turn(b, i32x4.add(i32x4.add(a, input(0, i, 5 * i + 1)), v128.andnot(c, d)), v128.and(b, d), 5);
      e = turn(f, i32x4.add(i32x4.add(e, input(16, i, 5 * i + 1)), v128.andnot(g, h)), v128.and(f, h), 5);
      d = turn(a, i32x4.add(i32x4.add(d, input(0, i + 1, 5 * i + 6)), v128.andnot(b, c)), v128.and(a, c), 9);
      h = turn(e, i32x4.add(i32x4.add(h, input(16, i + 1, 5 * i + 6)), v128.andnot(f, g)), v128.and(e, g), 9);
      c = turn(d, i32x4.add(i32x4.add(c, input(0, i + 2, 5 * i + 11)), v128.andnot(a, b)), v128.and(d, b), 14);
      g = turn(h, i32x4.add(i32x4.add(g, input(16, i + 2, 5 * i + 11)), v128.andnot(e, f)), v128.and(h, f), 14);
      b = turn(c, i32x4.add(i32x4.add(b, input(0, i + 3, 5 * i)), v128.andnot(d, a)), v128.and(c, a), 20);
      f = turn(g, i32x4.add(i32x4.add(f, input(16, i + 3, 5 * i)), v128.andnot(h, e)), v128.and(g, e), 20);
    }
    for (let i: usize = 32; i < 48; i += 4) {
      a = turn(b, i32x4.add(a, input(0, i, 3 * i + 5)), v128.xor(b, v128.xor(c, d)), 4);
      e = turn(f, i32x4.add(e, input(16, i, 3 * i + 5)), v128.xor(f, v128.xor(g, h)), 4);
      d = turn(a, i32x4.add(d, input(0, i + 1, 3 * i + 8)), v128.xor(a, v128.xor(b, c)), 11);
      h = turn(e, i32x4.add(h, input(16, i + 1, 3 * i + 8)), v128.xor(e, v128.xor(f, g)), 11);
      c = turn(d, i32x4.add(c, input(0, i + 2, 3 * i + 11)), v128.xor(d, v128.xor(a, b)), 16);
      g = turn(h, i32x4.add(g, input(16, i + 2, 3 * i + 11)), v128.xor(h, v128.xor(e, f)), 16);
      b = turn(c, i32x4.add(b, input(0, i + 3, 3 * i + 14)), v128.xor(c, v128.xor(d, a)), 23);
      f = turn(g, i32x4.add(f, input(16, i + 3, 3 * i + 14)), v128.xor(g, v128.xor(h, e)), 23);
    }
    for (let i: usize = 48; i < 64; i += 4) {
      a = turn(b, i32x4.add(a, input(0, i, 7 * i)), v128.xor(c, v128.or(b, v128.not(d))), 6);
      e = turn(f, i32x4.add(e, input(16, i, 7 * i)), v128.xor(g, v128.or(f, v128.not(h))), 6);
      d = turn(a, i32x4.add(d, input(0, i + 1, 7 * i + 7)), v128.xor(b, v128.or(a, v128.not(c))), 10);
      h = turn(e, i32x4.add(h, input(16, i + 1, 7 * i + 7)), v128.xor(f, v128.or(e, v128.not(g))), 10);
      c = turn(d, i32x4.add(c, input(0, i + 2, 7 * i + 14)), v128.xor(a, v128.or(d, v128.not(b))), 15);
      g = turn(h, i32x4.add(g, input(16, i + 2, 7 * i + 14)), v128.xor(e, v128.or(h, v128.not(f))), 15);
      b = turn(c, i32x4.add(b, input(0, i + 3, 7 * i + 5)), v128.xor(d, v128.or(c, v128.not(a))), 21);
      f = turn(g, i32x4.add(f, input(16, i + 3, 7 * i + 5)), v128.xor(h, v128.or(g, v128.not(e))), 21);
    }
    v128.store(STATE, i32x4.add(a, v128.load(STATE, 0)), 0);
    v128.store(STATE, i32x4.add(e, v128.load(STATE, 16)), 16);
    v128.store(STATE, i32x4.add(b, v128.load(STATE, 32)), 32);
    v128.store(STATE, i32x4.add(f, v128.load(STATE, 48)), 48);
    v128.store(STATE, i32x4.add(c, v128.load(STATE, 64)), 64);
    v128.store(STATE, i32x4.add(g, v128.load(STATE, 80)), 80);
    v128.store(STATE, i32x4.add(d, v128.load(STATE, 96)), 96);
    v128.store(STATE, i32x4.add(h, v128.load(STATE, 112)), 112);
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
