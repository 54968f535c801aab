import { opendir } from "node:fs/promises";

const windowSize = 200_000;
const keptWindows = 4;

interface Window {
  after: string;
  /** The first names past `after`, sorted. */
  names: string[];
  isLast: boolean;
}

/** NFS resumes a listing with every reply, which must not read the whole folder each time. */
const recent = new Map<string, Window>();

/** The names in a folder past `after`, sorted. A larger folder than the window is read several times. */
export async function* sortedNames(folder: string, after = ""): AsyncGenerator<string> {
  for (let last = after; ; ) {
    const { names, isLast } = (last !== "" && windowHolding(folder, last)) || (await readWindow(folder, last));
    for (let at = firstPast(names, last); at < names.length; at++) {
      last = names[at] as string;
      yield last;
    }
    if (isLast) return;
  }
}

export function forgetNames(folder: string): void {
  recent.delete(folder);
}

function windowHolding(folder: string, name: string): Window | undefined {
  const window = recent.get(folder);
  return window && window.after <= name && name < (window.names.at(-1) ?? "") ? window : undefined;
}

async function readWindow(folder: string, after: string): Promise<Window> {
  const window: Window = { after, names: [], isLast: true };
  function trim(): void {
    if (window.names.sort().splice(windowSize).length > 0) window.isLast = false;
  }
  for await (const { name } of await opendir(folder)) {
    if (name > after && window.names.push(name) === 2 * windowSize) trim();
  }
  trim();
  recent.delete(folder);
  recent.set(folder, window);
  for (const oldest of [...recent.keys()].slice(0, -keptWindows)) recent.delete(oldest);
  return window;
}

function firstPast(names: string[], name: string): number {
  let low = 0;
  let high = names.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((names[middle] as string) <= name) low = middle + 1;
    else high = middle;
  }
  return low;
}
