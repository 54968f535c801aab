import { type Command, InvalidArgumentError, Option } from "commander";
import { decodeText } from "../../domain/index.ts";

export function examples(command: Command, ...lines: string[]): Command {
  return command.addHelpText(
    "after",
    `\nExample${lines.length > 1 ? "s" : ""}:\n${lines.map((line) => `  ${line}`).join("\n")}`,
  );
}

export const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function positive(text: string): number {
  if (/^[1-9]\d*$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw new InvalidArgumentError("Expected a whole number of 1 or more.");
}

export function pair(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const at = text.indexOf("=");
  if (at < 1) throw new InvalidArgumentError("Expected NAME=VALUE.");
  return { ...earlier, [text.slice(0, at)]: text.slice(at + 1) };
}

export const dryRunOption = (): Option =>
  new Option("--dry-run", "say which verdicts would change, and change nothing");

export const verdictOption = (fallback: string): Option =>
  new Option("--verdict <verdict>", `what to say of the files (default: ${fallback})`).choices([
    "good",
    "known",
    "bad",
  ]);

/** `--only`, whose values may be repeated or joined by commas. */
export function onlyOption(description: string, selectors: readonly string[]): Option {
  return new Option("--only <which>", description).choices(selectors).argParser((text, earlier: string[] = []) => {
    const given = text.split(",");
    if (given.every((selector) => selectors.includes(selector))) return [...earlier, ...given];
    throw new InvalidArgumentError(`Allowed choices are ${selectors.join(", ")}.`);
  });
}

export interface PasswordFlags {
  password?: string;
  passwordStdin?: boolean;
}

export function withPasswordFlags(command: Command): Command {
  return command
    .option("--password <text>", 'for encrypted zip, 7z and RAR archives; "infected" is always tried')
    .option("--password-stdin", "read that password from standard input");
}

export async function archivePassword({ password, passwordStdin }: PasswordFlags): Promise<string | undefined> {
  return passwordStdin ? passwordFromStdin() : password;
}

export async function passwordFromStdin(): Promise<string> {
  return decodeText(await Bun.stdin.bytes()).replace(/\r?\n$/, "");
}
