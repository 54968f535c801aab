export type Section = Map<string, string | string[] | Section>;

/** LVM's metadata: `key = value`, `key = [values]` and `name { ... }`. */
export function parseLvmText(text: string): Section {
  const top: Section = new Map();
  const open = [top];
  let key = "";
  let list: string[] | undefined;
  let awaitsValue = false;
  for (const [token, inQuotes] of text.matchAll(/#.*|"((?:[^"\\]|\\.)*)"|[{}[\]=]|[\w+.-]+/g)) {
    const section = open.at(-1) ?? top;
    if (token.startsWith("#")) continue;
    if (token === "{") {
      const inner: Section = new Map();
      section.set(key, inner);
      open.push(inner);
    } else if (token === "}") open.pop();
    else if (token === "[") {
      list = [];
      section.set(key, list);
    } else if (token === "]") list = undefined;
    else if (list) list.push(inQuotes ?? token);
    else if (awaitsValue) section.set(key, inQuotes ?? token);
    else if (token !== "=") key = token;
    awaitsValue = token === "=";
  }
  return top;
}

export function sectionsIn(section: unknown): [string, Section][] {
  return section instanceof Map ? [...section].filter(([, value]) => value instanceof Map) : [];
}
