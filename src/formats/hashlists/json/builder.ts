import { TokenType } from "@streamparser/json";
import { badList } from "../types.ts";
import { flatten, type JsonObject } from "./flatten.ts";
import { deepestNesting, type JsonWalker, type Located, lines, rootScope, type Scope } from "./walk.ts";

interface Frame {
  container: (JsonObject | unknown[]) & Located;
  /** Of the member that is being read. */
  key?: string;
  /** How many values had been read when it was last empty. */
  mark: number;
  /** The scope that was assumed for members that were read before all of it was. */
  assumed?: Map<string, Scope>;
}

type Expected = "value" | "value or end" | "key" | "key or end" | "colon" | "comma or end";

const mostHeldValues = 20_000;

/** Builds values from tokens. A container that grows large gives its finished members to the walker, and forgets them. */
export class DocumentBuilder {
  line = 1;
  private readonly open: Frame[] = [];
  private expected: Expected = "value";
  private values = 0;

  constructor(private readonly walker: JsonWalker) {}

  take(token: TokenType, value: unknown): void {
    const { expected } = this;
    const frame = this.open[this.open.length - 1];
    if (token === TokenType.COLON) {
      this.require(expected === "colon", "value");
    } else if (token === TokenType.COMMA) {
      this.require(expected === "comma or end", Array.isArray(frame?.container) ? "value" : "key");
    } else if (token === TokenType.RIGHT_BRACE || token === TokenType.RIGHT_BRACKET) {
      this.require(
        expected.endsWith("end") && Array.isArray(frame?.container) === (token === TokenType.RIGHT_BRACKET),
        "value",
      );
      this.close();
    } else if (frame && (expected === "key" || expected === "key or end")) {
      this.require(token === TokenType.STRING, "colon");
      frame.key = value as string;
    } else if (token === TokenType.LEFT_BRACE || token === TokenType.LEFT_BRACKET) {
      const isArray = token === TokenType.LEFT_BRACKET;
      this.require(expected === "value" || expected === "value or end", isArray ? "value or end" : "key or end");
      const container: Frame["container"] = isArray ? [] : {};
      container[lines] = isArray ? [] : this.line;
      if (this.open.push({ container, key: undefined, mark: this.values }) > deepestNesting)
        throw badList(`the JSON is nested more than ${deepestNesting} deep`);
    } else {
      this.require(frame !== undefined && (expected === "value" || expected === "value or end"), "value");
      this.add(value);
    }
  }

  end(): void {
    if (this.open.length > 0) throw new Error("it ends before its last bracket");
  }

  /** Call it between chunks. */
  spill(): void {
    let scope = rootScope;
    for (const frame of this.open) {
      if (this.values - frame.mark < mostHeldValues) return;
      const { container, key = "" } = frame;
      frame.mark = this.values;
      if (Array.isArray(container) || this.walker.isMapAt(container, scope.place)) {
        this.walker.visit(container, scope, this.line);
        frame.container = Object.assign(Array.isArray(container) ? [] : {}, {
          [lines]: Array.isArray(container) ? [] : this.line,
        });
        if (!Array.isArray(container)) scope = this.walker.scopeInMap(key, scope);
      } else {
        scope = this.spillMembers(frame, container, scope);
      }
    }
  }

  /** An object keeps its own fields until it ends. Gives the scope of the member that is still open. */
  private spillMembers(frame: Frame, object: JsonObject, scope: Scope): Scope {
    const flat = flatten(object);
    frame.assumed ??= new Map();
    const isLarge = Object.keys(object).length > 1000;
    for (const [key, value] of Object.entries(object)) {
      if (isLarge && typeof value !== "object") this.walker.visit({ [key]: value }, scope, this.line);
      else if (typeof value === "object" && (isLarge || flat.nested.some(([name]) => name === key)))
        this.walker.visit(value, this.walker.scopeOf(object, flat, key, scope), this.line);
      else continue;
      delete object[key];
    }
    const key = frame.key ?? "";
    if (frame.assumed.size < 100 && !frame.assumed.has(key))
      frame.assumed.set(key, this.walker.scopeOf(object, flat, key, rootScope));
    return this.walker.scopeOf(object, flat, key, scope);
  }

  private close(): void {
    const { container, assumed } = this.open.pop() as Frame;
    for (const [key, before] of assumed ?? []) {
      const object = container as JsonObject;
      const { bad, objection, title } = this.walker.scopeOf(object, flatten(object), key, rootScope);
      if (!bad === !before.bad && objection === before.objection && !title === !before.title) continue;
      throw badList(
        "the JSON says what its hashes are only after thousands of them; put those keys first, or pick the list out with jq",
      );
    }
    this.add(container);
  }

  private add(value: unknown): void {
    const frame = this.open[this.open.length - 1];
    this.values++;
    this.expected = frame ? "comma or end" : "value";
    if (!frame) {
      this.walker.visit(value, rootScope, this.line);
      return;
    }
    const { container, key = "" } = frame;
    if (Array.isArray(container)) {
      container.push(value);
      (container[lines] as number[]).push(this.line);
    } else if (Object.hasOwn(container, key)) {
      // A key that comes twice must not lose its first value.
      container[key] = [container[key], value].flat();
    } else if (key === "__proto__") {
      Object.defineProperty(container, key, { value, enumerable: true, writable: true, configurable: true });
    } else {
      container[key] = value;
    }
  }

  private require(isInOrder: boolean, next: Expected): void {
    if (!isInOrder) throw new Error(`expected a ${this.expected}`);
    this.expected = next;
  }
}
