import { writeSync } from "node:fs";
import { isatty } from "node:tty";
import { printable, printableJson, systemCode, systemError } from "../../domain/index.ts";

/** The reader of standard output has gone, as `head` does. */
export class OutputClosed extends Error {}

const colours = { good: 32, known: 36, unknown: 33, bad: 31, error: 35, high: 31, medium: 33, low: 36 } as const;

/** Results go to standard output, and all else to standard error. Whatever is text passes through `printable`. */
export class Terminal {
  json = false;
  readonly outputIsTerminal = isatty(1);
  readonly showsProgress = isatty(2) && process.env.TERM !== "dumb";
  #pending = "";
  #hasStatus = false;

  /** One result: the object under --json, else the line. */
  result(value: unknown, line: () => string): void {
    this.raw(`${this.json ? printableJson(value) : line()}\n`);
  }

  /** Text that the caller has made safe. */
  raw(text: string): void {
    this.#pending += text;
    if (this.#pending.length > 65_536 || this.outputIsTerminal) this.flush();
  }

  bytes(chunk: Uint8Array | string): void {
    this.flush();
    this.#write(1, chunk);
  }

  flush(): void {
    const pending = this.#pending;
    this.#pending = "";
    if (pending) this.#write(1, pending);
  }

  tell(message: string): void {
    this.flush();
    this.#write(2, `${printable(message)}\n`);
  }

  /** A line that the next output replaces. */
  status(line: string): void {
    this.#write(2, line);
    this.#hasStatus = line !== "";
  }

  /** A column of fixed width. Colour only repeats what the word says. */
  verdict(verdict: keyof typeof colours): string {
    const word = verdict.padEnd(7);
    return this.outputIsTerminal && !process.env.NO_COLOR ? `\x1b[${colours[verdict]}m${word}\x1b[0m` : word;
  }

  table(rows: (string | number | undefined)[][]): void {
    const cells = rows.map((row) => row.map((cell) => printable(String(cell ?? ""))));
    const widths = (cells[0] ?? []).map((_, column) =>
      cells.reduce((width, row) => Math.max(width, Bun.stringWidth(row[column] ?? "")), 0),
    );
    for (const row of cells) {
      const padded = row.map((cell, column) => cell + " ".repeat((widths[column] ?? 0) - Bun.stringWidth(cell)));
      this.raw(`${padded.join("  ").trimEnd()}\n`);
    }
  }

  fields(fields: Record<string, unknown>): void {
    const shown = Object.entries(fields).filter(([, value]) => value !== undefined && value !== "");
    const width = Math.max(...shown.map(([name]) => name.length));
    for (const [name, value] of shown) {
      this.raw(`${printable(`${name.padEnd(width)}  ${typeof value === "object" ? JSON.stringify(value) : value}`)}\n`);
    }
  }

  #write(descriptor: 1 | 2, chunk: Uint8Array | string): void {
    if (this.#hasStatus && (descriptor === 2 || this.outputIsTerminal)) {
      this.#hasStatus = false;
      this.#write(2, "\r\x1b[K");
    }
    const bytes = typeof chunk === "string" ? Buffer.from(chunk) : chunk;
    for (let done = 0; done < bytes.length; ) {
      try {
        done += writeSync(descriptor, bytes, done);
      } catch (error) {
        if (systemCode(error) === "EAGAIN") Bun.sleepSync(1);
        else if (descriptor === 2) return;
        else
          throw systemCode(error) === "EPIPE"
            ? new OutputClosed()
            : systemError(error, "INTERNAL", "cannot write the output");
      }
    }
  }
}

export function sized(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return power === 0 ? `${bytes} B` : `${(bytes / 1000 ** power).toFixed(1)} ${" kMGT"[power]}B`;
}
