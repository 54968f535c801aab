import { sql } from "drizzle-orm/sql/sql";
import { KnownGoodError, nameKey, passedToMembers, quoted, without } from "../../domain/index.ts";
import { namesakeOrder } from "../read/origins.ts";
import { loadTree, tagsInTree } from "./origin-tree.ts";
import { AffectedFiles } from "./retag.ts";
import { actorOrigin, auditTags, type TagChange } from "./tag-file.ts";
import type { Transaction } from "./transaction.ts";

/** Changes the tags of a package, wherever it came inside others too, and through that of its members. Gives its ids. */
export async function tagPackage(transaction: Transaction, name: string, change: TagChange): Promise<number[]> {
  const { run, dialect } = transaction;
  const namesakes = await transaction.tuples<[number, number, number | null]>(
    3,
    sql`select o.id, o.root_id, (select m.file_id from members m where m.origin_id = o.id and m.position = 0)
      from origins o where o.kind = 'package' and o.name_key = ${nameKey(name)} order by ${namesakeOrder}`,
  );
  // Any archive can claim a name, so another file under it is another package.
  const targets = namesakes.filter(([, , fileId]) => fileId === namesakes[0]?.[2]);
  if (targets.length === 0) throw new KnownGoodError("NOT_FOUND", `there is no package ${quoted(name)}`);
  const ids = targets.map(([id]) => id);
  const actorId = await actorOrigin(transaction, change.by);
  const tagsIn = (tags: readonly string[]) => sql`(select value from ${dialect.list("text", tags)} tags)`;
  await run(sql`delete from package_tags where package_id in ${transaction.oneOf(ids)}
    and (tag in ${tagsIn(change.remove)} or (origin_id = ${actorId} and tag in ${tagsIn(change.add)}))`);
  await transaction.insert(
    sql`package_tags`,
    { package_id: "int", tag: "text", origin_id: "int" },
    ids.flatMap((id) => change.add.map((tag) => [id, tag, actorId])),
  );

  const affected = await AffectedFiles.create(transaction);
  for (const rootId of new Set(targets.map(([, root]) => root))) {
    const tree = await loadTree(transaction, rootId);
    for (const origin of tree) if (ids.includes(origin.id)) origin.given = without(origin.given, change.remove);
    const tagsOf = tagsInTree(tree);
    const inherited = change.remove.find((tag) => ids.some((id) => tagsOf(id).includes(tag)));
    if (inherited) {
      const message = `${quoted(name)} has the tag ${inherited} from the package or set that it came inside`;
      throw new KnownGoodError("CONFLICT", `${message}; remove it there, or add "unknown" or "infected" here`);
    }
    const setsOf = ({ id, given }: (typeof tree)[number]): string[][] => [
      given,
      tagsOf(id),
      passedToMembers(tagsOf(id)),
    ];
    const idOf = await transaction.intern(tree.flatMap(setsOf));
    const changed = tree.filter(({ id, tagSetId }) => ids.includes(id) || idOf(tagsOf(id)) !== tagSetId);
    const rows = changed.map((origin) => [origin.id, ...setsOf(origin).map(idOf)]);
    await run(sql`
      update origins set given_tag_set_id = r.given, tag_set_id = r.own, passed_tag_set_id = r.passed
      from ${dialect.rows({ id: "int", given: "int", own: "int", passed: "int" }, rows)} r where origins.id = r.id`);
    await run(sql`update origins set curated = 1 where id = ${rootId}`);
    const changedIds = changed.map(({ id }) => id);
    await affected.add(sql`select file_id as id from members where origin_id in ${transaction.oneOf(changedIds)}`);
    await transaction.logIds("origins", changedIds);
  }
  await affected.settle();
  await auditTags(transaction, "package.tag", name, change);
  return ids;
}
