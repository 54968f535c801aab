import { KnownGoodError } from "./errors.ts";
import { parseTag } from "./tags.ts";
import { printable } from "./text.ts";

export interface TagGroup {
  all: string[];
  none: string[];
}

/** Alternatives, of which there is at least one. A group with no terms matches everything. */
export type TagExpression = TagGroup[];

export const expressionLimits = { length: 4096, terms: 100 } as const;

/**
 * Reads a tag expression. A space means and, a leading "-" means not, and groups in parentheses are alternatives.
 * Terms outside the groups belong to each of them.
 */
export function parseExpression(text: string): TagExpression {
  if (text.length > expressionLimits.length) throw tooLarge(`${expressionLimits.length} characters`);
  const shared: TagGroup = { all: [], none: [] };
  const groups: TagGroup[] = [];
  let open: { group: TagGroup; at: number } | undefined;
  let terms = 0;
  for (const { 0: token, index: at } of text.matchAll(/[()]|[^\s()]+/g)) {
    if (token === "(") {
      if (open) throw syntaxError(text, at, "groups cannot be nested");
      open = { group: { all: [], none: [] }, at };
    } else if (token === ")") {
      if (!open) throw syntaxError(text, at, 'this ")" closes no group');
      if (open.group.all.length + open.group.none.length === 0) throw syntaxError(text, open.at, "this group is empty");
      groups.push(open.group);
      open = undefined;
    } else {
      if (++terms > expressionLimits.terms) throw tooLarge(`${expressionLimits.terms} terms`);
      const negated = token.startsWith("-");
      if (token === "-") throw syntaxError(text, at, 'a "-" must stand right before a tag');
      (open?.group ?? shared)[negated ? "none" : "all"].push(tagAt(text, negated ? at + 1 : at, token.slice(+negated)));
    }
  }
  if (open) throw syntaxError(text, open.at, 'this "(" is never closed');
  if (groups.length === 0) return [shared];
  return groups.map(({ all, none }) => ({ all: [...shared.all, ...all], none: [...shared.none, ...none] }));
}

export function groupMatches({ all, none }: TagGroup, tags: readonly string[]): boolean {
  return all.every((tag) => tags.includes(tag)) && !none.some((tag) => tags.includes(tag));
}

export function expressionMatches(expression: TagExpression, tags: readonly string[]): boolean {
  return expression.some((group) => groupMatches(group, tags));
}

/** The expression that matches what both do. */
export function bothOf(left: TagExpression, right: TagExpression): TagExpression {
  return left.flatMap((one) =>
    right.map((other) => ({ all: [...one.all, ...other.all], none: [...one.none, ...other.none] })),
  );
}

function tagAt(text: string, at: number, word: string): string {
  try {
    return parseTag(word);
  } catch (error) {
    throw syntaxError(text, at, (error as Error).message);
  }
}

function syntaxError(text: string, at: number, reason: string): KnownGoodError {
  const column = [...text.slice(0, at)].length + 1;
  const context = printable(text.slice(at, at + 20));
  return new KnownGoodError("BAD_EXPRESSION", `the expression is wrong at column ${column} ("${context}"): ${reason}`);
}

function tooLarge(limit: string): KnownGoodError {
  return new KnownGoodError("BAD_EXPRESSION", `an expression may have at most ${limit}`);
}
