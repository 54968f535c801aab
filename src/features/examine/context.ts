import type { ByteStream, Page, PageRequest } from "../../domain/index.ts";
import type { EntryPage, Member, MemberRequest } from "../../storage/catalog/index.ts";
import type { Inspecting } from "../inspect/index.ts";
import type { LookupAnswer, Sighting } from "../lookup/index.ts";
import type { Scanner } from "../scan/index.ts";
import type { Intake, UpstreamStore } from "../upstreams/index.ts";
import type { Readers } from "./readers.ts";
import type { Rules } from "./rules.ts";
import type { ExamineOptions } from "./types.ts";

export interface CataloguedPackage {
  name: string;
  tags: string[];
  complete: boolean;
}

/** What an examination asks of a repository, which may be a server. */
export interface CatalogView extends Pick<Inspecting, "similar" | "signatureRoots"> {
  get(hash: string): Promise<ByteStream>;
  lookup(queries: readonly Sighting[]): Promise<LookupAnswer[]>;
  packages: {
    list(page: PageRequest & { within: string }): Promise<Page<CataloguedPackage>>;
    show(name: string): Promise<CataloguedPackage | undefined>;
    files(name: string, page: MemberRequest): Promise<Page<Member>>;
    entries(name: string, page: Pick<PageRequest, "cursor">): Promise<EntryPage>;
  };
  learnEntries(name: string): Promise<boolean>;
  add: Intake["add"];
}

export interface ExamineContext {
  catalog: CatalogView;
  upstreams: UpstreamStore;
  scanner: Scanner;
  /** The repository lies inside the evidence, and so must not be written to unasked. */
  onOwnData?(): void;
}

/** One call of `examine`, over all its systems. */
export interface Run extends ExamineContext {
  options: ExamineOptions;
  rules: Rules;
  readers: Readers;
  baselines: string[];
  fetched: number;
  /** Why an upstream did not give a package, by its name and version. It is not asked for twice. */
  refused: Map<string, string>;
}
