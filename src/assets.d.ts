declare module "*.sql" {
  const text: string;
  export default text;
}

/** Imported with `type: "file"`: the path to read it from, also inside the single binary. */
declare module "*.wasm" {
  const path: string;
  export default path;
}

declare module "*.toml" {
  const table: Record<string, unknown>;
  export default table;
}
