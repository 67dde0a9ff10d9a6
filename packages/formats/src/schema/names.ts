import type { ExactJson, ExactObject } from '@pravega-stream-tools/base';

export const PRIMITIVES = ['null', 'boolean', 'int', 'long', 'float', 'double', 'bytes', 'string'] as const;
const NAMED_KINDS: readonly unknown[] = ['record', 'error', 'enum', 'fixed'];

/** Avro's rule for a name, widened to every script. */
export function isName(name: string): boolean {
  return /^(?!\p{Nd})[\p{L}\p{M}\p{N}_]+$/u.test(name);
}

export function isPrimitive(name: string): boolean {
  return PRIMITIVES.some((each) => each === name);
}

/** A leading dot stands for no namespace. */
export function qualified(name: string, namespace: string): string {
  return name.includes('.') || namespace === '' ? name.replace(/^\./, '') : `${namespace}.${name}`;
}

export function namespaceOf(fullName: string): string {
  return fullName.slice(0, Math.max(0, fullName.lastIndexOf('.')));
}

export function shortNameOf(fullName: string): string {
  return fullName.slice(fullName.lastIndexOf('.') + 1);
}

/** The full name that `json` defines, if it is a record, enum or fixed with a name. */
export function definedName(json: ExactJson, outerNamespace: string): string | undefined {
  if (!(json instanceof Map) || !NAMED_KINDS.includes(json.get('type'))) return undefined;
  const [name, namespace] = [json.get('name'), json.get('namespace')];
  return typeof name === 'string'
    ? qualified(name, typeof namespace === 'string' ? namespace : outerNamespace)
    : undefined;
}

/** A definition that has `fullName` when it stands in `outerNamespace`. It is `json` itself if that has. */
export function withName(json: ExactObject, fullName: string, outerNamespace: string): ExactObject {
  if (definedName(json, outerNamespace) === fullName) return json;
  return new Map(json).set('name', shortNameOf(fullName)).set('namespace', namespaceOf(fullName));
}

/** A copy of a type, with `change` applied to each type directly inside it. What is malformed stays as it is. */
export function mapInnerTypes(json: ExactJson, change: (inner: ExactJson) => ExactJson): ExactJson {
  if (Array.isArray(json)) return json.map(change);
  if (!(json instanceof Map)) return json;
  const changed = (object: ExactJson, key: string): ExactJson =>
    object instanceof Map && object.has(key) ? new Map(object).set(key, change(object.get(key)!)) : object;
  const [kind, fields] = [json.get('type'), json.get('fields')];
  if (kind === 'array' || kind === 'map') return changed(json, kind === 'array' ? 'items' : 'values');
  if (!NAMED_KINDS.includes(kind)) return changed(json, 'type');
  if (kind === 'enum' || kind === 'fixed' || !Array.isArray(fields)) return new Map(json);
  return new Map(json).set(
    'fields',
    fields.map((field) => changed(field, 'type')),
  );
}
