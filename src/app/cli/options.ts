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

export async function passwordFromStdin(): Promise<string> {
  return decodeText(await Bun.stdin.bytes()).replace(/\r?\n$/, "");
}
