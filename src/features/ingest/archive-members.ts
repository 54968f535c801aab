import { EntryPages, type Fingerprint } from "../../domain/index.ts";
import type { Draft, DraftMember, DraftParts } from "../../storage/catalog/index.ts";
import { descriptionOf } from "./naming.ts";
import { addRemarks, noRemarks, type Remarks, remarksAsMetadata, remarksOn } from "./remarks.ts";
import type { ArchiveEvent, Examined } from "./tasks.ts";

export type DraftWriter = DraftParts & Pick<Draft, "add">;

interface Container {
  part: number;
  /** Its own path in the package. Empty if it is the package. */
  path: string;
  content?: Fingerprint;
  entries: EntryPages;
  remarks: Remarks;
  /** Those of the archive or package around it. */
  outerRemarks: Remarks;
}

/** Puts what one archive holds into a draft. Archives inside it that say what they are become packages of their own. */
export class ArchiveMembers {
  /** What the archive itself turned out to be. */
  outcome: Extract<ArchiveEvent, { kind: "closed" }> | undefined;
  readonly #open = new Map<number, Container>();
  readonly #top: Container;

  constructor(
    private readonly draft: DraftWriter,
    path: string,
    private readonly stored: boolean,
    packageRemarks: Remarks,
  ) {
    const part = draft.newPart({ parent: 0, mount: path, direct: path === "" });
    this.#top = { part, path, entries: new EntryPages(), remarks: noRemarks(), outerRemarks: packageRemarks };
    this.#open.set(0, this.#top);
  }

  async take(events: readonly ArchiveEvent[]): Promise<void> {
    const members: DraftMember[] = [];
    for (const event of events) {
      if (event.kind === "member") {
        const { part, path } = this.#container(event.container);
        members.push(draftMember(event, { part, path: joined(path, event.path), name: event.path }, this.stored));
      } else if (event.kind === "entry") {
        this.#container(event.container).entries.add([event.entry]);
      } else if (event.kind === "opened") {
        const parent = this.#container(event.parent);
        const path = joined(parent.path, event.path);
        const part = this.draft.newPart({ parent: parent.part, mount: path });
        this.#open.set(event.id, {
          part,
          path,
          content: event.content,
          entries: new EntryPages(),
          remarks: noRemarks(),
          outerRemarks: parent.remarks,
        });
      } else if (event.id === 0) this.outcome = event;
      else {
        members.push(...this.#close(this.#container(event.id), event));
        this.#open.delete(event.id);
      }
    }
    await this.draft.add(members);
  }

  /** Call once the archive's own digests are known, or without them to keep nothing of what it holds. */
  async finish(content: Fingerprint | undefined): Promise<void> {
    if (content && this.outcome) await this.draft.add(this.#close({ ...this.#top, content }, this.outcome));
    else this.draft.drop(this.#top.part);
  }

  #container(id: number): Container {
    return this.#open.get(id) as Container;
  }

  #close(
    { part, path, content, entries, remarks, outerRemarks }: Container,
    { identity, failure, format, warnings }: NonNullable<typeof this.outcome>,
  ): DraftMember[] {
    if (failure) this.draft.drop(part);
    addRemarks(remarks, remarksOn(path, undefined, warnings));
    // The caller says what the failure of the outermost archive means.
    if (!failure) addRemarks(outerRemarks, remarks);
    else if (part !== this.#top.part) addRemarks(outerRemarks, remarksOn(path, failure));
    const { sha256 } = content as Fingerprint;
    this.draft.unpackedFrom(path === "" ? 0 : part, sha256);
    if (!failure && (identity || path === "")) {
      entries.add([]);
      this.draft.keepEntries(part, entries);
    }
    if (!identity || path === "") return [];
    const metadata = { ...identity.metadata, ...remarksAsMetadata(remarks, path) };
    this.draft.describe(part, { ...descriptionOf({ ...identity, metadata }, format, sha256), tags: [] });
    return [{ ...content, part, path, name: path.split(/[/!]/).at(-1), isPackageFile: true, stored: this.stored }];
  }
}

/** `name` may be a path, of which the last part counts. */
export function draftMember(
  { content, mediaType, tags, metadata }: Examined,
  place: { part: number; path: string; name: string },
  stored: boolean,
): DraftMember {
  const name = place.name.slice(place.name.lastIndexOf("/") + 1);
  return { ...content, ...place, name, mediaType, tags, metadata, stored };
}

function joined(container: string, path: string): string {
  return container === "" ? path : `${container}!${path}`;
}
