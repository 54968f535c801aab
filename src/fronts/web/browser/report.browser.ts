// Filters and sorts an examination's report. The report is whole without it.

const controls = document.querySelector<HTMLElement>("search");
const table = document.querySelector<HTMLTableElement>("#findings");
if (controls && table) enliven(controls, table);

function enliven(controls: HTMLElement, table: HTMLTableElement): void {
  const body = table.tBodies[0] as HTMLTableSectionElement;
  const rows = [...body.rows].map((row) => ({ row, text: row.textContent.toLowerCase() }));
  const chosen = (name: string): string => controls.querySelector<HTMLInputElement>(`[name=${name}]`)?.value ?? "";

  function filter(): void {
    const words = chosen("text").toLowerCase().split(/\s+/);
    const wanted = ["severity", "finding"].map((name) => [name, chosen(name)] as const);
    for (const { row, text } of rows) {
      const isChosen = wanted.every(([name, value]) => value === "" || row.dataset[name] === value);
      row.hidden = !(isChosen && words.every((word) => text.includes(word)));
    }
    const shown = rows.filter(({ row }) => !row.hidden).length;
    (controls.querySelector("output") as HTMLOutputElement).value = `${shown} of ${rows.length}`;
  }

  function sortBy(button: HTMLButtonElement): void {
    const heading = button.parentElement as HTMLElement;
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of table.querySelectorAll("th")) other.ariaSort = null;
    heading.ariaSort = sign === 1 ? "ascending" : "descending";
    const key = button.dataset.sort as string;
    const { compare } = new Intl.Collator("en", { numeric: true });
    rows.sort((left, right) => sign * compare(left.row.dataset[key] ?? "", right.row.dataset[key] ?? ""));
    for (const { row } of rows) body.append(row);
  }

  controls.hidden = false;
  controls.addEventListener("input", filter);
  for (const button of table.querySelectorAll("button")) button.addEventListener("click", () => sortBy(button));
  filter();
}

export {};
