/** The parts of JSON Schema that the OpenAPI document uses. */
export interface Schema {
  $ref?: string;
  type?: string | string[];
  format?: string;
  enum?: unknown[];
  const?: unknown;
  items?: Schema;
  properties?: Record<string, Schema>;
  required?: string[];
  additionalProperties?: Schema | boolean;
  anyOf?: Schema[];
  oneOf?: Schema[];
  allOf?: Schema[];
}

/** A schema in the notation of TypeScript, which is far shorter. A named schema appears as its name. */
export function outline(schema: Schema, indent = ""): string {
  if (schema.$ref) return schema.$ref.slice(schema.$ref.lastIndexOf("/") + 1);
  const parts = schema.anyOf ?? schema.oneOf ?? schema.allOf;
  if (parts) return parts.map((part) => outline(part, indent)).join(schema.allOf ? " & " : " | ");
  const values = "const" in schema ? [schema.const] : schema.enum;
  if (values) return values.map((value) => JSON.stringify(value)).join(" | ");
  const outlineAs = (type: string): string => {
    if (type === "object") return outlineOfObject(schema, indent);
    if (type === "array") return `Array<${outline(schema.items ?? {}, indent)}>`;
    return schema.format === "binary" ? "bytes" : type;
  };
  return [schema.type ?? "any"].flat().map(outlineAs).join(" | ");
}

function outlineOfObject({ properties = {}, required = [], additionalProperties }: Schema, indent: string): string {
  const inner = `${indent}  `;
  const fields = Object.entries(properties).map(
    ([name, value]) => `${name}${required.includes(name) ? "" : "?"}: ${outline(value, inner)}`,
  );
  if (typeof additionalProperties === "object") fields.push(`[name]: ${outline(additionalProperties, inner)}`);
  const oneLine = `{ ${fields.join(", ")} }`;
  if (oneLine.length <= 60 && !oneLine.includes("\n")) return fields.length > 0 ? oneLine : "object";
  return `{\n${fields.map((line) => `${inner}${line}\n`).join("")}${indent}}`;
}
