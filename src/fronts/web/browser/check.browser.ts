import { announce, byId, element } from "./common.browser.ts";
import { csvOf } from "./csv.browser.ts";
import { number, Results } from "./results.browser.ts";
import { type Item, scan, walk } from "./scan.browser.ts";

type Gather = (found: (item: Item) => void, signal: AbortSignal) => void | Promise<void>;

let current: { stopper: AbortController; results: Results } | undefined;

/** `gather` is given a function to call with each file. A new check takes the place of one that is under way. */
async function check(gather: Gather): Promise<void> {
  current?.stopper.abort();
  const run = { stopper: new AbortController(), results: new Results() };
  const { signal } = run.stopper;
  current = run;
  const items: Item[] = [];
  let stage: "listing" | "checking" | "ended" = "listing";
  let bytes = 0;
  let hashed = 0;

  function draw(): void {
    if (current !== run) return;
    const total = `${number(items.length)} ${items.length === 1 ? "file" : "files"}`;
    byId("status").textContent = {
      listing: `Found ${total} so far`,
      checking: `Checked ${number(run.results.count)} of ${total}`,
      ended: signal.aborted
        ? `Stopped, with ${total} found`
        : items.length > 0
          ? `Done: ${total}`
          : "Warning: there were no files, so nothing was checked",
    }[stage];
    Object.assign(byId("progress"), { hidden: stage === "ended", max: bytes || 1, value: hashed });
    byId("stop").hidden = stage === "ended";
    byId("csv").hidden = stage !== "ended";
    byId("results").hidden = false;
    run.results.draw();
  }

  draw();
  const timer = setInterval(draw, 250);
  await gather((item) => items.push(item), signal);
  items.sort((left, right) => (left.path < right.path ? -1 : 1));
  stage = "checking";
  bytes = items.reduce((sum, { file }) => sum + (file?.size ?? 0), 0);
  const onProgress = (more: number): void => {
    hashed += more;
  };
  await scan(items, { signal, onProgress, onRow: (row) => run.results.add(row) });
  clearInterval(timer);
  stage = "ended";
  draw();
  if (current === run) announce(run.results.summary);
}

for (const picker of ["pick-files", "pick-folder"].map(byId<HTMLInputElement>)) {
  picker.addEventListener("change", () => {
    const files = [...(picker.files ?? [])];
    // So that choosing the same again counts as a change.
    picker.value = "";
    check((found) => {
      for (const file of files) found({ path: file.webkitRelativePath || file.name, file });
    });
  });
}

// The whole page takes the drop: a near miss would otherwise make the browser open the file.
document.addEventListener("dragover", (event) => {
  if (!event.dataTransfer?.types.includes("Files")) return;
  event.preventDefault();
  byId("drop").classList.add("over");
});
document.addEventListener("dragleave", () => byId("drop").classList.remove("over"));
document.addEventListener("drop", (event) => {
  if (!event.dataTransfer?.types.includes("Files")) return;
  event.preventDefault();
  byId("drop").classList.remove("over");
  // The items can be read only during the event.
  const dropped = [...event.dataTransfer.items]
    .filter(({ kind }) => kind === "file")
    .map((item) => ({ entry: item.webkitGetAsEntry(), file: item.getAsFile() }));
  check(async (found, signal) => {
    for (const { entry, file } of dropped) {
      if (entry) await walk(entry, found, signal);
      else found(file ? { path: file.name, file } : { path: "", error: "The browser cannot open it." });
    }
  });
});

byId("stop").addEventListener("click", () => current?.stopper.abort());

byId("csv").addEventListener("click", () => {
  const href = URL.createObjectURL(csvOf(current?.results.all ?? []));
  element("a", { href, download: "knowngood-check.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
});
