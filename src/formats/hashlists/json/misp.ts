import { quoted } from "../../../domain/index.ts";
import { algorithmNamed } from "../algorithm-names.ts";
import { meaningOf, meaningOfType } from "../labels.ts";
import { isObject, type JsonObject } from "./flatten.ts";

// MISP's attributes are rows with a type and a value, which need no code of their own. Its objects group them.

/** Why none of the hashes in this object or attribute is to be read, if that is so. */
export function mispObjection(object: JsonObject): string | undefined {
  const { name, deleted, Attribute: attributes, object_relation: relation, type } = object;
  if ((deleted === true || deleted === "1") && (attributes || (type && "value" in object))) return "that are deleted";
  if (typeof relation === "string" && algorithmNamed(String(type)) && meaningOf(relation).kind === "other")
    return `of type ${quoted(relation)}`;
  const isOther =
    Array.isArray(attributes) &&
    typeof name === "string" &&
    /section|x509|cert|ja3|jarm|hassh|tls|ssh|git|authenticode|favicon|credential/.test(name);
  return isOther ? `of type ${quoted(name)}` : undefined;
}

/** What a warning list is of, if it is meant for no type of attribute that a file has. */
export function warningListObjection({ matching_attributes: types }: JsonObject): string | undefined {
  if (!Array.isArray(types) || types.length === 0) return undefined;
  return types.some((type) => meaningOfType(String(type)).kind === "digest") ? undefined : String(types[0]);
}

/** A `file` object as one record, if it has a digest and at most one of each kind. */
export function mispFile({ name, Attribute: attributes }: JsonObject): JsonObject | undefined {
  if (name !== "file" || !Array.isArray(attributes)) return undefined;
  const file: JsonObject = {};
  for (const attribute of attributes.filter(isObject).filter((it) => !mispObjection(it))) {
    const { type, value } = attribute;
    const algorithm = algorithmNamed(String(type));
    const isComposite = /^filename\||^malware-sample$/.test(String(type));
    if (isComposite || (algorithm && algorithm in file)) return undefined;
    if (algorithm) file[algorithm] = value;
    else if (type === "filename") file.filename ??= value;
    else if (type === "size-in-bytes") file.size = value;
  }
  return Object.keys(file).some(algorithmNamed) ? file : undefined;
}
