import type { z } from "@hono/zod-openapi";

/** The names in a path's braces. */
export type ParameterOf<Path> = Path extends `${string}{${infer Name}}${infer Rest}` ? Name | ParameterOf<Rest> : never;

export type QueryOf<Route> = Route extends { query: infer Schema } ? z.output<Schema> : undefined;

/** The JSON body after it was checked. */
export type BodyOf<Route> = Route extends { body: infer Schema } ? z.output<Schema> : undefined;

/** The JSON body as a client may send it. */
export type SentBodyOf<Route> = Route extends { body: infer Schema } | { accepts: { "application/json": infer Schema } }
  ? Sendable<z.input<Schema>>
  : never;

/** The JSON reply. `never` for a route that gives only other media types. */
export type ReplyOf<Route> = Route extends { gives: { "application/json": infer Schema } }
  ? z.output<Schema>
  : Route extends { gives: infer Schema extends z.ZodType }
    ? z.output<Schema>
    : never;

/** What is about to become JSON may have read-only arrays. */
export type Sendable<Value> = Value extends object ? { readonly [Key in keyof Value]: Sendable<Value[Key]> } : Value;

/**
 * Intersect it with `Given` to refuse keys that `Declared` lacks, at any depth. TypeScript does not look for excess keys
 * in what a callback returns, so a misspelt optional key would pass.
 */
export type OnlyDeclaredKeys<Given, Declared> = [UndeclaredKey<Given, Declared>] extends [never]
  ? unknown
  : { undeclaredKey: UndeclaredKey<Given, Declared> };

type UndeclaredKey<Given, Declared> = unknown extends Declared
  ? never
  : Given extends readonly (infer Item)[]
    ? UndeclaredKey<Item, ValueAt<Declared, number>>
    : Given extends object
      ? {
          [Key in keyof Given]-?: UndeclaredAt<Key, Exclude<Given[Key], undefined>, ValueAt<Declared, Key>>;
        }[keyof Given]
      : never;

/** A key that is always undefined never reaches the JSON. */
type UndeclaredAt<Key, Given, Declared> = [Given] extends [never]
  ? never
  : [Declared] extends [never]
    ? Key
    : UndeclaredKey<Given, Declared>;

type ValueAt<Union, Key> = Union extends object ? (Key extends keyof Union ? Union[Key] : never) : never;
