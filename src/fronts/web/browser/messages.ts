// What the pages' scripts exchange with the server and with their worker. Types only: this file is not served.

export type Digests = Record<"sha256" | "sha1" | "md5", string>;
export type Verdict = "good" | "known" | "unknown" | "bad";

export interface CheckAnswer {
  /** Absent if the lookup failed. */
  verdict?: Verdict;
  error?: string;
  matchedBy?: keyof Digests;
  tags?: string[];
  origins?: string[];
  /** The digest under which the file has a page. */
  record?: string;
}

export interface PreparedUpload {
  id: string;
  /** Where to put each file. */
  uploads: string[];
}

/** Any number of `read` for a file, then one of the others. */
export type HasherNews = { read: number } | { digests: Digests; size: number } | { error: string };
