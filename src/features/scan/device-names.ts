import type { Volume } from "../../formats/disks/index.ts";

// The ways in which an fstab names a volume.

const numbered = /^\/dev\/((?:[shv]|xv)d[a-z]+|(?:nvme\d+n|mmcblk)\d+p)(\d+)$/;
const firstDisk = /^(?:(?:[shv]|xv)da|nvme0n1p|mmcblk0p)$/;

/** What the system calls the disk of its root, such as `sdb`, if its fstab shows that. */
export function diskNameIn(fstab: string[][], root: Volume | undefined): string | undefined {
  const [, disk, number] = numbered.exec(fstab.find(([, point]) => point === "/")?.[0] ?? "") ?? [];
  return Number(number) === root?.partition?.number ? disk : undefined;
}

/** Without `ownDisk`, the image is taken to be the system's first disk. */
export function isNamedBy(device: string, { name, fileSystem, partition, logical }: Volume, ownDisk?: string): boolean {
  const [, key, value = ""] = /^(?:\/dev\/disk\/by-)?(uuid|label|partuuid|partlabel)[=/]"?([^"]+)/i.exec(device) ?? [];
  const known: Record<string, string | undefined> = {
    uuid: fileSystem?.uuid,
    label: fileSystem?.label,
    partuuid: partition?.partUuid,
    partlabel: partition?.partLabel,
  };
  if (key) return known[key.toLowerCase()]?.toLowerCase() === withoutUdevEscapes(value).toLowerCase();
  if (logical) {
    const byId = [`dm-name-${name}`, `dm-uuid-LVM-${logical.id}`].map((id) => `disk/by-id/${id}`);
    return [`mapper/${name}`, `${logical.group}/${logical.name}`, ...byId].some((path) => device === `/dev/${path}`);
  }
  const [, disk = "", number] = numbered.exec(device) ?? [];
  return (ownDisk ? disk === ownDisk : firstDisk.test(disk)) && Number(number) === partition?.number;
}

function withoutUdevEscapes(text: string): string {
  return text.replace(/\\x([0-7][0-9a-f])/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
}
