/** Runs a program to its end and gives what it printed. */
export async function run(command, options = {}) {
  const child = Bun.spawn(command, { stdout: "pipe", stderr: "pipe", ...options });
  const [output, errors, status] = await Promise.all([child.stdout.bytes(), child.stderr.text(), child.exited]);
  if (status !== 0) throw new Error(`${command.join(" ")} failed: ${errors}`);
  return Buffer.from(output);
}
