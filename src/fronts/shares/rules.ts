import { includesRole, isLoopback, nameKey } from "../../domain/index.ts";
import { contains, parseRange } from "../../network/download/address.ts";
import type { Access, Protocol, Visitor } from "./vfs/types.ts";

export const accessLevels = ["none", "read", "write"] as const;

/** It applies when every condition that it has holds. A list holds if any of its items does. */
export interface AccessRule {
  access: Access;
  /** `anonymous` stands for callers with no login. */
  user?: readonly string[];
  protocol?: readonly Protocol[];
  /** Addresses and subnets. */
  address?: readonly string[];
  domain?: readonly string[];
  /** A further condition, for library users. */
  when?(visitor: Visitor, share: string): boolean;
}

export function lesser(left: Access, right: Access): Access {
  return accessLevels.indexOf(left) < accessLevels.indexOf(right) ? left : right;
}

/** The first rule that applies decides. NFS has no login, so beyond loopback some rule must name the address. */
export function accessByRules(rules: readonly AccessRule[], fallback: Access, visitor: Visitor, share: string): Access {
  const peerAddress = visitor.address.replace(/%.*/, "");
  const peer = parseRange(peerAddress);
  const names = (listed: readonly string[] | undefined, name = ""): boolean =>
    listed?.some((each) => nameKey(each) === nameKey(name)) ?? true;
  const holdsPeer = (subnet: string): boolean => {
    const range = parseRange(subnet);
    return Boolean(range && peer && contains(range, peer));
  };
  const applying = rules.filter(
    (rule) =>
      names(rule.user, visitor.user?.name ?? "anonymous") &&
      names(rule.protocol, visitor.protocol) &&
      names(rule.domain, visitor.domain) &&
      (rule.address?.some(holdsPeer) ?? true) &&
      (rule.when?.(visitor, share) ?? true),
  );
  const isNamed = isLoopback(peerAddress) || applying.some(({ address, access }) => address && access !== "none");
  return visitor.protocol === "nfs" && !isNamed ? "none" : (applying[0]?.access ?? fallback);
}

/** The most that any rule can give the visitor. `anonymousFtp` is that for FTP without a login. */
export function ceilingOf({ user, protocol }: Visitor, anonymousFtp: Access): Access {
  if (user) return includesRole(user.role, "submit") ? "write" : includesRole(user.role, "read") ? "read" : "none";
  return protocol === "nfs" ? "write" : protocol === "ftp" ? anonymousFtp : "none";
}
