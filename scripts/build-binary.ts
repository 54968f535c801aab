// Writes the single binary, for the kind of machine that this runs on. Usage: build-binary.ts [OUTPUT]
import { dirname, join, relative, resolve } from "node:path";
import type { BunPlugin } from "bun";

const root = join(import.meta.dir, "..");
const entryUrl = /new URL\(\s*"(\.[^"]+\.ts)",\s*import\.meta\.url,?\s*\)/g;

/**
 * The bundler follows imports only, so each module that is started by its URL must be named as an entry.
 * Gives those entries, and the text that each source that names one must have inside the binary.
 */
export function workersIn(sources: Map<string, string>): { entries: string[]; rewritten: Map<string, string> } {
  const entries = new Set<string>();
  const rewritten = new Map<string, string>();
  for (const [path, text] of sources) {
    const inside = text.replace(entryUrl, (_, target: string) => {
      const entry = join(dirname(path), target);
      entries.add(entry);
      return `new URL(${JSON.stringify(`file:///$bunfs/root/${entry.replace(/\.ts$/, ".js")}`)})`;
    });
    if (/import\.meta\.(url|dir|dirname|path|filename|resolve)\b/.test(inside)) {
      throw new Error(
        `${path} looks for a file beside itself, which the binary will not have; import it, or start it as new URL("./NAME.ts", import.meta.url)`,
      );
    }
    if (inside !== text) rewritten.set(path, inside);
  }
  return { entries: [...entries], rewritten };
}

async function productSources(): Promise<Map<string, string>> {
  const sources = new Map<string, string>();
  for await (const path of new Bun.Glob("src/**/*.ts").scan({ cwd: root })) {
    if (!/\.(test|browser)\.ts$|\/testing\//.test(path)) sources.set(path, await Bun.file(join(root, path)).text());
  }
  return sources;
}

/** libsql computes the name of its addon, which hides it from the bundler. This names the one that it loads here. */
async function libsqlWithItsAddon(path: string): Promise<string> {
  require(path);
  const addon = Object.keys(require.cache).find((name) => /@libsql\/.*\.node$/.test(name));
  const text = await Bun.file(path).text();
  const call = "} = requireNative();";
  if (!addon || !text.includes(call)) throw new Error("libsql has changed how it loads its addon");
  return text.replace(call, () => `} = require(${JSON.stringify(addon)});`);
}

async function buildBinary(outfile: string): Promise<void> {
  const { entries, rewritten } = workersIn(await productSources());
  const libsql = require.resolve("libsql");
  rewritten.set(relative(root, libsql), await libsqlWithItsAddon(libsql));
  const rewrites: BunPlugin = {
    name: "workers and addons",
    setup(build) {
      for (const [path, contents] of rewritten) {
        const filter = new RegExp(`^${RegExp.escape(join(root, path))}$`);
        build.onLoad({ filter }, () => ({ contents, loader: path.endsWith(".ts") ? "ts" : "js" }));
      }
    },
  };
  await Bun.build({
    entrypoints: ["src/app/cli/main.ts", ...entries].map((path) => join(root, path)),
    root,
    plugins: [rewrites],
    format: "esm",
    // A command then loads only what it uses, and the workers share their code.
    splitting: true,
    bytecode: true,
    compile: {
      outfile,
      // The current folder may be evidence: nothing in it may configure the runtime.
      autoloadBunfig: false,
      autoloadDotenv: false,
      autoloadTsconfig: false,
      autoloadPackageJson: false,
    },
  });
  console.error(`knowngood: wrote ${outfile}`);
}

if (import.meta.main) await buildBinary(resolve(process.argv[2] ?? join(root, "dist/knowngood")));
