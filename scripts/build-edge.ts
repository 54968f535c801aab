// Bundles `knowngood/edge` as plain JavaScript, for runtimes that cannot load the sources. Usage: build-edge.ts [FOLDER]
import { basename, join, resolve } from "node:path";

const root = join(import.meta.dir, "..");
const outdir = resolve(process.argv[2] ?? join(root, "dist/edge"));

await Bun.build({
  entrypoints: ["index", "workerd"].map((name) => join(root, `src/app/edge/${name}.ts`)),
  outdir,
  target: "browser",
  conditions: ["workerd"],
  plugins: [
    {
      name: "WASM modules beside the bundle",
      setup(build) {
        build.onResolve({ filter: /\.wasm$/ }, async ({ path }) => {
          const name = basename(path);
          await Bun.write(join(outdir, name), Bun.file(join(root, "wasm/build", name)));
          return { path: `./${name}`, external: true };
        });
      },
    },
  ],
});
