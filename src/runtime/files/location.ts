/** For the system: bytes when the name is not UTF-8. */
export type SystemLocation = string | Uint8Array;

/** Enough for a file system to open a file without its folder. */
export interface FileAddress {
  /** An inode, a record, or a first cluster. */
  id: number;
  stream?: string;
  // FAT keeps the rest in the folder.
  size?: number;
  written?: number;
  isContiguous?: boolean;
}

/** A disk image, as it was when it was listed. */
export interface ImageLocation {
  /** Another listing of the same path has another id, so that no thread reads by tables that are out of date. */
  id: string;
  name: string;
  location: Location["location"];
  /** For an image in an archive: the members of its folder, by name, among which are its other parts. */
  neighbours?: ReadonlyMap<string, InnerLocation>;
}

/** A file that the system cannot open by a name. */
export type InnerLocation =
  | { image: ImageLocation; volume: number; address: FileAddress }
  | { whole: string; start: number; size: number }
  | { held: Uint8Array };

/** From which any thread can open a file. */
export interface Location {
  /** For messages. */
  path: string;
  location: SystemLocation | InnerLocation;
}

export function isInner(location: Location["location"]): location is InnerLocation {
  return typeof location === "object" && !(location instanceof Uint8Array);
}
