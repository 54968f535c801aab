import { expect } from "bun:test";
import { EntryPages } from "../../../domain/index.ts";
import { refreshQueue } from "../index.ts";
import { fileOf, member, put } from "./fixtures.ts";

export function supplyCases(must): void {
  must("an upstream that is due gets one job, and keeps its state until it is replaced", async (catalog) => {
    await catalog.putUpstream({ name: "Feed", place: "https://a.example/", options: { every: "1h" } }, "test");
    const [upstream] = await catalog.listUpstreams();
    await catalog.rememberUpstream({ ...upstream, addedAt: "2000-01-01T00:00:00Z", state: { stale: true } });
    expect([(await catalog.listUpstreams())[0].state, await catalog.hasDueUpstreams()]).toEqual([{}, true]);
    await catalog.rememberUpstream({ ...upstream, state: { seen: 1 } });
    await Promise.all([catalog.queueRefreshes(), catalog.queueRefreshes()]);
    expect((await catalog.listJobs({})).items).toMatchObject([{ queue: refreshQueue, state: "queued" }]);
    expect([await catalog.listUpstreams(), await catalog.hasDueUpstreams()]).toMatchObject([
      [{ state: { seen: 1 } }],
      false,
    ]);
    expect([await catalog.removeUpstream("FEED", "test"), await catalog.listUpstreams()]).toEqual([true, []]);
  });

  must("a receiver is behind by the events since it began, and one node takes its turn", async (catalog) => {
    await put(catalog, "v:p:1", [member("early", { tags: ["infected"] })]);
    await catalog.startDelivery("receiver");
    await put(catalog, "v:p:2", [member("late", { tags: ["infected"] })]);
    await catalog.startDelivery("receiver");
    const [seen] = await catalog.listDeliveries();
    const { items } = await catalog.listEvents({ cursor: String(seen.delivered) });
    expect([seen.waiting, items]).toMatchObject([1, [{ sha256: fileOf("late").sha256, from: "unknown", to: "bad" }]]);
    const take = () => catalog.changeDelivery(seen, { ...seen, dueAt: 5 });
    expect([await take(), await take()]).toEqual([true, false]);
  });

  must("a package learns its entries only from its own file", async (catalog) => {
    const { originId } = await put(catalog, "v:p:1", [member("own", { isPackageFile: true })]);
    const entries = new EntryPages();
    entries.add([{ path: "link", target: "file" }]);
    const learn = async (content: string) => {
      await catalog.learnEntries({ originId, sha256: fileOf(content).sha256, pages: await entries.all() });
      return catalog.listEntries(originId, {});
    };
    expect([await learn("other"), await learn("own")]).toMatchObject([
      { recorded: false },
      { items: [{ path: "link" }] },
    ]);
  });
}
