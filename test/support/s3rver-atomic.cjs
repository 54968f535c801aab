// s3rver answers a PUT before the object is written, and writes it in place. S3 does neither, so it is made to wait and rename.
const { createHash, randomUUID } = require("node:crypto");
const { mkdir, rename, writeFile } = require("node:fs/promises");
const { dirname } = require("node:path");
const { buffer } = require("node:stream/consumers");
const FilesystemStore = require("../tools/node_modules/s3rver/lib/stores/filesystem.js");

FilesystemStore.prototype.putObject = async function ({ bucket, key, content, metadata }) {
  const bytes = Buffer.isBuffer(content) ? content : await buffer(content);
  const md5 = createHash("md5").update(bytes).digest("hex");
  const path = this.getResourcePath(bucket, key, "object");
  const staged = `${path}.${randomUUID()}`;
  await mkdir(dirname(path), { recursive: true });
  await writeFile(staged, bytes);
  await this.putMetadata(bucket, key, metadata, md5);
  await rename(staged, path);
  return { size: bytes.length, md5 };
};
