import { Access } from "../../../network/smb/wire/index.ts";
import { Refusal } from "./refusal.ts";

export const readOnlyAccess: number = Access.genericRead | Access.genericExecute;
export const readsData: number = Access.readData | Access.execute;
export const writesData: number = Access.writeData | Access.appendData;

const systemSecurity = 0x1000000;
const maximumAllowed = 0x2000000;
const reservedBits = 0x0ce0fe00;
const generics = [
  [0x10000000, Access.all],
  [0x20000000, Access.genericExecute],
  [0x40000000, Access.genericWrite],
  [0x80000000, Access.genericRead],
] as const;

export const mostAccess = (writable: boolean): number => (writable ? Access.all : readOnlyAccess);

/** The rights that a handle gets (MS-SMB2 2.2.13.1). */
export function grantAccess(desired: number, writable: boolean): number {
  if (desired & systemSecurity) throw new Refusal("privilegeNotHeld");
  const wanted = generics.reduce((all, [bit, rights]) => (desired & bit ? all | rights : all), desired & Access.all);
  if (desired === 0 || desired & reservedBits || wanted & ~mostAccess(writable)) throw new Refusal("accessDenied");
  return desired & maximumAllowed ? mostAccess(writable) : wanted;
}
