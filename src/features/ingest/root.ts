import { tagsByDefault } from "../../domain/index.ts";
import type { Catalog, Root } from "../../storage/catalog/index.ts";
import type { Drafted } from "./destination.ts";
import { nameBeforeReading, nameOf } from "./naming.ts";
import { checkedOptions, statedBy } from "./options.ts";
import { carryOver, previousPackage } from "./previous.ts";
import { remarksAsMetadata } from "./remarks.ts";

/** The package's own row: its name, tags and source. It also completes the draft with what could not be read this time. */
export async function rootOf(catalog: Catalog, { draft, assembled, run }: Drafted): Promise<Root | undefined> {
  if (assembled.unread.has("")) return undefined;
  const { tags, defaultVerdict } = statedBy(run);
  const name = await nameBeforeReading(run);
  const previous = assembled.unread.size > 0 ? await previousPackage(catalog, name) : undefined;
  if (previous) {
    const earlier = previous.curated ? previous.givenTags : undefined;
    const vouches = (defaultVerdict ? tagsByDefault(tags, defaultVerdict, earlier) : tags).includes("clean");
    await carryOver(catalog, previous, assembled.unread, draft, vouches);
  }
  const naming = await nameOf(name, assembled, run);
  return {
    ...naming,
    kind: "package",
    tags,
    defaultVerdict,
    metadata: {
      ...naming.metadata,
      ...remarksAsMetadata(assembled.remarks),
      ...(run.uri && { sourceUri: run.uri }),
      ...checkedOptions(run).metadata,
    },
    displayName: run.displayName ?? naming.displayName,
    source: run.uri,
    nameIsDefault: run.package === undefined,
    replace: run.replace,
    curated: run.curated,
    by: run.by ?? "unknown",
  };
}
