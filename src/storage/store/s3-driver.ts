import { type ByteStream, KnownGoodError, messageOf } from "../../domain/index.ts";
import { type BlobDriver, stagingFolder } from "./driver.ts";
import { fsDriver } from "./fs-driver.ts";

/**
 * Content in a bucket: `s3://[key:secret@]bucket/prefix?endpoint=URL&region=NAME`. What the URL leaves out comes from the
 * usual AWS_ and S3_ variables. S3 cannot rename, but an upload appears whole or not at all, so content is staged in a
 * local folder and uploaded under its final name.
 */
export function s3Driver({ url, scratchFolder }: { url: string; scratchFolder: string }): BlobDriver {
  const { username, password, hostname: bucket, pathname, searchParams } = new URL(url);
  const client = new Bun.S3Client({
    bucket,
    ...(username && { accessKeyId: decodeURIComponent(username), secretAccessKey: decodeURIComponent(password) }),
    ...Object.fromEntries(
      ["endpoint", "region"].flatMap((name) => (searchParams.has(name) ? [[name, searchParams.get(name)]] : [])),
    ),
  });
  const prefix = decodeURIComponent(pathname).replace(/^\/+|\/+$/g, "");
  const nameOf = (key: string): string => [prefix, key.replaceAll(":", "/")].filter(Boolean).join("/");
  const local = fsDriver({ base: scratchFolder });
  const isStaged = (key: string): boolean => key.replaceAll(":", "/").startsWith(`${stagingFolder}/`);
  const localKey = (key: string): string => key.slice(stagingFolder.length + 1);
  const codeOf = (error: unknown): unknown => (error as { code?: unknown }).code;

  async function guarded<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      if (error instanceof KnownGoodError) throw error;
      throw new KnownGoodError(
        "STORE_UNAVAILABLE",
        `cannot use the store s3://${bucket}/${prefix}: ${messageOf(error)} (${codeOf(error)})`,
        { cause: error },
      );
    }
  }
  let bucketSeenAt = Number.NEGATIVE_INFINITY;
  const statOf = (key: string) =>
    guarded(async () => {
      try {
        return await client.stat(nameOf(key));
      } catch (error) {
        if (codeOf(error) !== "NoSuchKey") throw error;
      }
      // The answer to HEAD is the same for a bucket that is missing, which is an outage.
      if (performance.now() - bucketSeenAt > 1000) {
        await client.list({ prefix: nameOf(key), maxKeys: 1 });
        bucketSeenAt = performance.now();
      }
      return undefined;
    });

  // In ranges, so that a reader that is slow holds back the download.
  const rangeSize = 8 * 2 ** 20;
  async function* pieces(key: string, start: number, end: number): AsyncGenerator<Uint8Array> {
    for (let at = start; at < end; at += rangeSize) {
      const length = Math.min(end - at, rangeSize);
      yield await guarded(async () => {
        const bytes = await client
          .file(nameOf(key))
          .slice(at, at + length)
          .bytes();
        // A server may ignore a range and send all, which starts right only at 0.
        if (bytes.length === length || (at === 0 && bytes.length > length)) return bytes.subarray(0, length);
        throw new Error(`it sent ${bytes.length} bytes for a range of ${length}`);
      });
    }
  }

  async function* list(folder: string): ReturnType<BlobDriver["list"]> {
    const start = nameOf(folder) && `${nameOf(folder)}/`;
    for (let continuationToken: string | undefined, more = true; more; ) {
      const page = await guarded(() => client.list({ prefix: start, delimiter: "/", continuationToken }));
      for (const { key } of page.contents ?? []) yield { name: key.slice(start.length), isFolder: false };
      for (const common of page.commonPrefixes ?? [])
        yield { name: common.prefix.slice(start.length, -1), isFolder: true };
      continuationToken = page.nextContinuationToken;
      more = page.isTruncated === true;
    }
  }

  return {
    name: "knowngood-s3",
    list,
    hasItem: async (key) => (await statOf(key)) !== undefined,
    getItem: async (key) => ((await statOf(key)) ? guarded(() => client.file(nameOf(key)).text()) : null),
    async getMeta(key) {
      const stats = await statOf(key);
      return stats ? { size: stats.size, mtime: stats.lastModified } : null;
    },
    async getItemRaw(key, options) {
      if (isStaged(key)) return local.getItemRaw?.(localKey(key), options);
      const stats = await statOf(key);
      return stats ? pieces(key, options.start ?? 0, Math.min(options.end ?? stats.size, stats.size)) : null;
    },
    setItemRaw: async (key, body: ByteStream) => local.setItemRaw?.(localKey(key), body, {}),
    removeItem: async (key) =>
      isStaged(key) ? local.removeItem?.(localKey(key), {}) : guarded(() => client.delete(nameOf(key))),
    getKeys: async (folder) => (await Array.fromAsync(list(folder))).map(({ name }) => name),
    async publish(from, to, { replace }) {
      if (!replace && (await statOf(to))) return false;
      const staged = Bun.file(`${scratchFolder}/${localKey(from)}`);
      await guarded(async () => {
        if (staged.size <= rangeSize) return void (await client.write(nameOf(to), await staged.bytes()));
        // S3 takes 10,000 parts at most.
        const writer = client
          .file(nameOf(to))
          .writer({ partSize: Math.max(rangeSize, Math.ceil(staged.size / 9000)), queueSize: 3 });
        try {
          for (let at = 0; at < staged.size; at += rangeSize) {
            writer.write(await staged.slice(at, at + rangeSize).bytes());
            await writer.flush();
          }
        } catch (error) {
          await Promise.allSettled([writer.end(error as Error)]);
          throw error;
        }
        await writer.end();
      });
      await local.removeItem?.(localKey(from), {});
      return true;
    },
    // An upload that was acknowledged is durable.
    syncNames: async () => undefined,
  };
}
