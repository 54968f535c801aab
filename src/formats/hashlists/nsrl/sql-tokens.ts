import { longestLine } from "../text/lines.ts";
import { badList } from "../types.ts";

/**
 * A token is a string, to spare an object for each: a word or a sign in lower case, a text as `'` and its value, and
 * a quoted name as `"` and its value.
 */
export interface Statement {
  line: number;
  tokens: string[];
}

const word = /[\w$.]+/y;
const closerOf: Record<string, string> = { "'": "'", '"': '"', "`": "`", "[": "]" };

/** Cuts SQL into statements, wherever its chunks happen to end. */
class Tokenizer {
  private rest = "";
  private line = 1;
  private statement: Statement = { line: 1, tokens: [] };
  private statementLength = 0;

  read(chunk: string): Statement[] {
    const text = this.rest + chunk;
    const statements: Statement[] = [];
    let at = 0;
    while (at < text.length) {
      const character = text[at] as string;
      if (character === ";") {
        if (this.statement.tokens.length > 0) statements.push(this.statement);
        this.statement = { line: this.line, tokens: [] };
        this.statementLength = 0;
        at++;
      } else if (character <= " " || character === "\ufeff") {
        if (character === "\n") this.line++;
        at++;
      } else {
        const end = this.readToken(text, at, character);
        if (end < 0) break;
        this.statementLength += end - at;
        at = end;
      }
    }
    this.rest = text.slice(at);
    if (this.statementLength + this.rest.length > longestLine) {
      throw badList(`the SQL statement near line ${this.line} is longer than ${longestLine} characters`);
    }
    return statements;
  }

  /** What is left when the text has ended. A last COMMIT needs no semicolon; anything else was cut off. */
  end(): Statement[] {
    const statements = this.read("\n");
    const { tokens, line } = this.statement;
    if (this.rest === "" && tokens.length === 0) return statements;
    if (this.rest === "" && /^(?:commit|end)(?: transaction)?$/.test(tokens.join(" ")))
      return [...statements, this.statement];
    throw badList(
      `the SQL is cut short in the statement on line ${tokens.length > 0 ? line : this.line}; fetch the file again`,
    );
  }

  /** Returns where the token ends, or -1 if that depends on text still to come. */
  private readToken(text: string, at: number, first: string): number {
    if (first === "," || first === "(" || first === ")") return this.add(first, at + 1);
    const closer = closerOf[first];
    if (closer) return this.readQuoted(text, at, closer);
    if (at + 1 === text.length) return -1;
    if (text.startsWith("--", at)) return text.indexOf("\n", at);
    if (text.startsWith("/*", at)) {
      const close = text.indexOf("*/", at + 2);
      if (close >= 0) this.countLines(text.slice(at, close));
      return close < 0 ? -1 : close + 2;
    }
    word.lastIndex = at;
    const end = word.test(text) ? word.lastIndex : at + 1;
    return end === text.length ? -1 : this.add(text.slice(at, end).toLowerCase(), end);
  }

  private readQuoted(text: string, at: number, closer: string): number {
    let close = text.indexOf(closer, at + 1);
    let doubled = false;
    while (close >= 0 && text[close + 1] === closer) {
      doubled = true;
      close = text.indexOf(closer, close + 2);
    }
    if (close < 0 || close + 1 === text.length) return -1;
    let token = closer === "'" ? text.slice(at, close) : `"${text.slice(at + 1, close)}`;
    if (doubled) token = token[0] + token.slice(1).replaceAll(closer + closer, closer);
    this.add(token, close);
    this.countLines(token);
    return close + 1;
  }

  private add(token: string, end: number): number {
    if (this.statement.tokens.push(token) === 1) this.statement.line = this.line;
    return end;
  }

  private countLines(text: string): void {
    for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) this.line++;
  }
}

export async function* statementsOf(texts: AsyncIterable<string>): AsyncGenerator<Statement[]> {
  const tokenizer = new Tokenizer();
  for await (const text of texts) yield tokenizer.read(text);
  yield tokenizer.end();
}
