import { sql } from "drizzle-orm/sql/sql";
import { KnownGoodError, nameKey, quoted, without } from "../../../domain/index.ts";
import { o } from "../aliases.ts";
import { layoutOf } from "../insert.ts";
import { namesakeOrder, presentName } from "../read/origins.ts";
import { select } from "../select.ts";
import { blankFiles, changeMarks } from "./marks.ts";
import { idsBelow, loadTree, retagTree, tagsInTree } from "./origin-tree.ts";
import { AffectedFiles } from "./retag.ts";
import { actorOrigin, auditTags, type TagChange, type Tagged } from "./tag-file.ts";
import type { Transaction } from "./transaction.ts";

const grantLayout = layoutOf("packageTags", { packageId: "int", tag: "text", originId: "int" });
const namesakeFields = {
  id: o.id,
  rootId: o.rootId,
  fileId: sql<number | null>`(select m.file_id from members m where m.origin_id = o.id and m.position = 0)`,
};

/** Changes the tags of a package, wherever it came inside others too, and through that of its members. */
export async function tagPackage(transaction: Transaction, given: string, change: TagChange): Promise<Tagged> {
  const { run, dialect } = transaction;
  const name = await presentName(transaction, given);
  const namesakes = await select(
    transaction,
    namesakeFields,
    sql`from origins o where o.kind = 'package' and o.name_key = ${nameKey(name)} order by ${namesakeOrder}`,
  );
  // Any archive can claim a name, so another file under it is another package.
  const targets = namesakes.filter(({ fileId }) => fileId === namesakes[0]?.fileId);
  if (targets.length === 0) throw new KnownGoodError("NOT_FOUND", `there is no package ${quoted(name)}`);
  const ids = targets.map(({ id }) => id);
  const actorId = await actorOrigin(transaction, change.by);
  const tagsIn = (tags: readonly string[]) => sql`(select value from ${dialect.list("text", tags)} tags)`;
  await run(sql`delete from package_tags where package_id in ${transaction.oneOf(ids)}
    and (tag in ${tagsIn(change.remove)} or (origin_id = ${actorId} and tag in ${tagsIn(change.add)}))`);
  await transaction.insertAll(
    grantLayout,
    ids.flatMap((id) => change.add.map((tag) => ({ packageId: id, tag, originId: actorId }))),
  );

  const affected = await AffectedFiles.create(transaction);
  for (const rootId of new Set(targets.map((target) => target.rootId))) {
    const tree = await loadTree(transaction, rootId);
    for (const origin of tree) if (ids.includes(origin.id)) origin.given = without(origin.given, change.remove);
    const tagsOf = tagsInTree(tree);
    const inherited = change.remove.find((tag) => ids.some((id) => tagsOf(id).includes(tag)));
    if (inherited) {
      const message = `${quoted(name)} has the tag ${inherited} from the package or set that it came inside`;
      throw new KnownGoodError("CONFLICT", `${message}; remove it there, or add "unknown" or "infected" here`);
    }
    await retagTree(transaction, tree, affected, ids);
    await run(sql`update origins set curated = 1 where id = ${rootId}`);
    const below = sql`origin_id in ${transaction.oneOf(ids.flatMap((id) => idsBelow(tree, id)))}`;
    // A member's own `infected` goes only by a verdict on the package. Its own `clean` came from a tag on the package.
    const remove = change.remove.filter((tag) => change.isVerdict || tag === "clean");
    if (remove.length > 0) await changeMarks(transaction, below, { remove }, affected);
    if (change.marksMembers) {
      await changeMarks(
        transaction,
        sql`${below} and file_id not in ${blankFiles(transaction)}`,
        { add: ["infected"] },
        affected,
      );
    }
  }
  const { verdictChanges } = await affected.settle();
  await auditTags(transaction, "package.tag", name, change, verdictChanges);
  return { ids, verdictChanges };
}
