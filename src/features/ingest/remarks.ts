import { type Failure, grouped, type Metadata, quoted } from "../../domain/index.ts";

/** The archives in a package that stayed closed. Each is a member all the same. */
export interface NotOpened {
  count: number;
  /** The first hundred. */
  examples: { path: string; error: Failure }[];
}

/** What was not opened, and what was read with a warning. Paths are those of the package; its own file has "". */
export interface Remarks {
  notOpened: NotOpened;
  warnings: { count: number; examples: { path: string; message: string }[] };
}

const mostExamples = 100;
// A hundred lines must fit into one metadata value.
const longestPart = 150;

export function noRemarks(): Remarks {
  return { notOpened: { count: 0, examples: [] }, warnings: { count: 0, examples: [] } };
}

export function remarksOn(path: string, error: Failure | undefined, warnings: readonly string[] = []): Remarks {
  return {
    notOpened: error ? { count: 1, examples: [{ path, error }] } : { count: 0, examples: [] },
    warnings: { count: warnings.length, examples: warnings.map((message) => ({ path, message })) },
  };
}

export function addRemarks(to: Remarks, more: Remarks): void {
  function add<Example>(all: { count: number; examples: Example[] }, some: typeof all): void {
    all.count += some.count;
    all.examples.push(...some.examples.slice(0, mostExamples - all.examples.length));
  }
  add(to.notOpened, more.notOpened);
  add(to.warnings, more.warnings);
}

/** What a package keeps of them. `mount` is its own path, if it lies inside another. */
export function remarksAsMetadata({ notOpened, warnings }: Remarks, mount = ""): Metadata {
  const line = (path: string, message: string): string =>
    [mount ? path.slice(mount.length + 1) : path, message]
      .filter(Boolean)
      .map((part) => (part.length > longestPart ? `…${part.slice(-longestPart).toWellFormed()}` : part))
      .join(": ");
  return {
    ...(notOpened.count > 0 && {
      notOpenedCount: notOpened.count,
      notOpened: notOpened.examples.map(({ path, error }) => line(path, error.message)).sort(),
    }),
    ...(warnings.count > 0 && {
      unpackWarningCount: warnings.count,
      unpackWarnings: warnings.examples.map(({ path, message }) => line(path, message)).sort(),
    }),
  };
}

export function warningNotes({ warnings: { count, examples } }: Remarks): string[] {
  const shown = examples.slice(0, 5).map(({ path, message }) => (path ? `${quoted(path)}: ${message}` : message));
  return count > shown.length ? [...shown, `${grouped(count - shown.length)} more warnings on its archives`] : shown;
}
