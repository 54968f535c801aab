// Linux's file capabilities, as one text: the names of those that a file may gain, in the kernel's order.

// biome-ignore format: by bit, from linux/capability.h
const names = [
  "chown", "dac_override", "dac_read_search", "fowner", "fsetid", "kill", "setgid", "setuid", "setpcap",
  "linux_immutable", "net_bind_service", "net_broadcast", "net_admin", "net_raw", "ipc_lock", "ipc_owner", "sys_module",
  "sys_rawio", "sys_chroot", "sys_ptrace", "sys_pacct", "sys_admin", "sys_boot", "sys_nice", "sys_resource", "sys_time",
  "sys_tty_config", "mknod", "lease", "audit_write", "audit_control", "setfcap", "mac_override", "mac_admin", "syslog",
  "wake_alarm", "block_suspend", "audit_read", "perfmon", "bpf", "checkpoint_restore",
].map((name) => `cap_${name}`);

/** From the attribute `security.capability`: a version word, then a permitted and an inheritable word per 32 bits. */
export function capabilitiesOfAttribute(value: Uint8Array): string | undefined {
  const view = new DataView(value.buffer, value.byteOffset, value.length);
  const word = (at: number): number => (at + 4 <= value.length ? view.getUint32(at, true) : 0);
  const granted = [word(4) | word(8), word(12) | word(16)];
  return names.filter((_, bit) => ((granted[bit >> 5] as number) >>> (bit & 31)) & 1).join(",") || undefined;
}

/** From libcap's text form, such as `cap_net_raw,cap_net_admin=ep`. */
export function capabilitiesOfText(text: string): string | undefined {
  const words = text.toLowerCase().split(/[^a-z_]+/);
  const isAll = /(^|\s)(all)?[=+][eip]/i.test(text);
  return names.filter((name) => isAll || words.includes(name)).join(",") || undefined;
}
