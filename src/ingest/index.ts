export { type AddOptions, type AddResult, addPaths, type BuildPackage, type PathFailure } from "./add.ts";
export { type AddedPackage, type PackageOptions, Packager } from "./packager.ts";
export { Workshop } from "./workshop.ts";
