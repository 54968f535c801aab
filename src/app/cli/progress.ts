import { counted } from "../../domain/index.ts";
import { newSkipped, type Progress, type Skipped, walk } from "../../features/scan/index.ts";
import { sized, type Terminal } from "./terminal.ts";

/** Redraws a status line on a terminal until disposed of. Work that is over at once shows none. */
export function showStatus(terminal: Terminal, line: () => string): Disposable {
  if (!terminal.showsProgress) return { [Symbol.dispose]: () => undefined };
  const timer = setInterval(() => terminal.status(line().slice(0, (process.stderr.columns || 80) - 1)), 150);
  return {
    [Symbol.dispose]() {
      clearInterval(timer);
      terminal.status("");
    },
  };
}

/** A bar over the bytes of these paths, which a second walk adds up meanwhile. */
export function showProgress(
  terminal: Terminal,
  progress: Progress,
  paths: readonly string[],
  own: readonly string[],
): Disposable {
  const startedAt = performance.now();
  let total: number | undefined;
  let shown = true;
  async function measure(): Promise<void> {
    let bytes = 0;
    for (const path of paths) {
      for await (const entry of walk(path, newSkipped(), own)) {
        if (!shown) return;
        if (!entry.error) bytes += entry.size;
      }
    }
    total = bytes;
  }
  // Without a total there is no bar, only the counts.
  if (terminal.showsProgress) measure().catch(() => undefined);
  const status = showStatus(terminal, () => {
    const { bytes, files } = progress;
    const counts = `${counted(files, "file")}  ${sized(bytes)}  ${sized(Math.round(bytes / ((performance.now() - startedAt) / 1000)))}/s`;
    if (!total) return counts;
    const share = Math.min(1, bytes / total);
    return `[${"#".repeat(Math.round(share * 24)).padEnd(24, "-")}] ${String(Math.floor(share * 100)).padStart(3)}%  ${counts}`;
  });
  return {
    [Symbol.dispose]() {
      shown = false;
      status[Symbol.dispose]();
    },
  };
}

/** "2,442 files (704.0 MB) in 1.4 s". */
export function workDone({ files, bytes }: { files: number; bytes: number }): string {
  return `${counted(files, "file")} (${sized(bytes)}) in ${(performance.now() / 1000).toFixed(1)} s`;
}

/** The end of a summary: what failed, and what was passed over. */
export function leftOver({ links, special, own }: Skipped, errors: number): string {
  const skipped = [
    links && counted(links, "link"),
    special && counted(special, "special file"),
    own && "knowngood's own data",
  ].filter(Boolean);
  return `${errors > 0 ? `; ${counted(errors, "error")}` : ""}${skipped.length > 0 ? `; skipped ${skipped.join(", ")}` : ""}`;
}
