import { expect, test } from "bun:test";
import { diskNameIn, isNamedBy } from "./device-names.ts";

const partition = {
  name: "p2",
  fileSystem: { uuid: "ab-cd" },
  partition: { number: 2, partUuid: "0badcafe-02", partLabel: "my var" },
};
const logical = { name: "my--vg-usr", logical: { group: "my-vg", name: "usr", id: "GroupVolume" } };

test.each([
  ['UUID="AB-CD"', partition],
  ["/dev/disk/by-uuid/ab-cd", partition],
  ["PARTUUID=0badcafe-02", partition],
  ["PARTLABEL=my var", partition],
  ["/dev/disk/by-partlabel/my\\x20var", partition],
  ["/dev/sda2", partition],
  ["/dev/nvme0n1p2", partition],
  ["/dev/mapper/my--vg-usr", logical],
  ["/dev/my-vg/usr", logical],
  ["/dev/disk/by-id/dm-name-my--vg-usr", logical],
  ["/dev/disk/by-id/dm-uuid-LVM-GroupVolume", logical],
])("%s names its volume, and no other", (device, volume) => {
  expect([partition, logical].filter((one) => isNamedBy(device, one))).toEqual([volume]);
});

test("numbers count on the disk that the root is on", () => {
  const disk = diskNameIn([["/dev/sdb1", "/"]], { partition: { number: 1 } });
  expect(["/dev/sda2", "/dev/sdb2"].map((device) => isNamedBy(device, partition, disk))).toEqual([false, true]);
  expect(isNamedBy("/dev/sdb2", partition)).toBe(false);
});
