/** Content tells whether a file is compressed. These only serve to recognise the files of a set by their names. */
export const codecExtensions = [".gz", ".xz", ".bz2", ".zst"];

export function withoutCodecExtension(name: string): string {
  const extension = codecExtensions.find((each) => name.toLowerCase().endsWith(each));
  return extension ? name.slice(0, -extension.length) : name;
}
