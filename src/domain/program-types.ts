/** The media types that can carry an Authenticode signature. */
export const signableTypes: readonly string[] = [
  "application/vnd.microsoft.portable-executable",
  "application/x-msi",
  "application/vnd.ms-cab-compressed",
];

/** Programs, scripts and installers: the known files among which similar ones are looked for. */
export const comparedTypes: readonly string[] = [
  ...signableTypes,
  "application/x-executable",
  "application/x-pie-executable",
  "application/x-sharedlib",
  "application/x-object",
  "application/x-mach-binary",
  "application/wasm",
  "application/java-vm",
  "application/vnd.android.dex",
  "text/x-script",
];
