/** Each includes the ones before it. */
export const roles = ["lookup", "read", "submit", "curate", "admin"] as const;
export type Role = (typeof roles)[number];

export function includesRole(held: Role | "none", needed: Role): boolean {
  return roles.indexOf(held as Role) >= roles.indexOf(needed);
}
