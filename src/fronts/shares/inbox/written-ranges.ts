export interface Run {
  start: number;
  end: number;
}

/** Which bytes of a file have arrived. Clients set the size first and write in any order. */
export class WrittenRanges {
  /** Sorted, and none touches the next. */
  #runs: Run[] = [];

  get runs(): readonly Run[] {
    return this.#runs;
  }

  get count(): number {
    return this.#runs.length;
  }

  add(start: number, end: number): void {
    if (start === end) return;
    const before = this.#runs.filter((run) => run.end < start);
    const after = this.#runs.filter((run) => run.start > end);
    const touched = this.#runs.slice(before.length, this.#runs.length - after.length);
    const joined = {
      start: Math.min(start, touched[0]?.start ?? start),
      end: Math.max(end, touched.at(-1)?.end ?? end),
    };
    this.#runs = [...before, joined, ...after];
  }

  cutAt(size: number): void {
    this.#runs = this.#runs.flatMap(({ start, end }) => (start < size ? { start, end: Math.min(end, size) } : []));
  }

  covers(size: number): boolean {
    return this.#runs[0]?.start === 0 && this.#runs[0].end === size;
  }
}
