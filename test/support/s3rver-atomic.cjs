// s3rver answers a PUT before the object is written, and writes it in place. S3 does neither, so it is made to wait and rename.
const { createHash, randomUUID } = require("node:crypto");
const { mkdir, rename, writeFile } = require("node:fs/promises");
const { dirname } = require("node:path");
const { buffer } = require("node:stream/consumers");
const FilesystemStore = require("../tools/node_modules/s3rver/lib/stores/filesystem.js");

FilesystemStore.prototype.putObject = async function ({ bucket, key, content, metadata }) {
  const bytes = Buffer.isBuffer(content) ? content : await buffer(content);
  const md5 = createHash("md5").update(bytes).digest("hex");
  const stagedKey = `${key}.${randomUUID()}`;
  const pathOf = (name, resource) => this.getResourcePath(bucket, name, resource);
  await mkdir(dirname(pathOf(key, "object")), { recursive: true });
  await this.putMetadata(bucket, stagedKey, metadata, md5);
  await writeFile(pathOf(stagedKey, "staged"), bytes);
  for (const resource of ["object.md5", "metadata.json"])
    await rename(pathOf(stagedKey, resource), pathOf(key, resource));
  await rename(pathOf(stagedKey, "staged"), pathOf(key, "object"));
  return { size: bytes.length, md5 };
};
