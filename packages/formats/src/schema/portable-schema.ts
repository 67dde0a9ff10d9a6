import type { ExactJson, ExactObject } from '@pravega-stream-tools/base';
import { definedName, isPrimitive, mapInnerTypes, namespaceOf, qualified, shortNameOf, withName } from './names.ts';

/** What is no part of a name for avsc, and for Python's Avro in the name of a type. */
const NOT_ASCII = /(?!\w)[\p{L}\p{M}\p{N}]/gu;
/** Java's Avro takes the letters and digits of any script, if they fit one UTF-16 unit. */
const NOT_FOR_JAVA = /[\p{M}\p{Nl}\p{No}\u{10000}-\u{10ffff}]/gu;

/**
 * A checked schema with the names that other Avro libraries would refuse respelt. A field keeps its own name as an
 * alias, by which parquet-avro finds its column. A schema that follows Avro's rules comes back unchanged.
 */
export function portableSchema(json: ExactObject): ExactObject {
  return new Respelling(NOT_FOR_JAVA).type(json, '', '') as ExactObject;
}

/** The same for avsc, which takes only ASCII in the names of fields too. */
export function asciiSchema(json: ExactObject): ExactObject {
  return new Respelling(NOT_ASCII).type(json, '', '') as ExactObject;
}

function escaped(name: string, unwanted: RegExp): string {
  return name.replace(unwanted, (character) => `_u${character.codePointAt(0)!.toString(16)}`);
}

function asciiTypeName(fullName: string): string {
  const folders = namespaceOf(fullName) === '' ? [] : namespaceOf(fullName).split('.');
  const namespace = folders.map((part) => escaped(part, NOT_ASCII).replace(/\W|^(?=\d|$)/g, '_'));
  return [...namespace, escaped(shortNameOf(fullName), NOT_ASCII)].join('.');
}

function freeName(wanted: string, taken: Set<string>): string {
  let name = wanted;
  for (let n = 2; taken.has(name); n++) name = `${wanted}_${n}`;
  taken.add(name);
  return name;
}

class Respelling {
  private readonly notInFields: RegExp;
  /** By each type's given name. */
  private readonly defined = new Map<string, { readonly json: ExactObject; readonly newName: string }>();
  private readonly newNames = new Set<string>();

  constructor(notInFields: RegExp) {
    this.notInFields = notInFields;
  }

  /** `json` stands in `namespace`, and the result will stand in `newNamespace`. */
  type(json: ExactJson, namespace: string, newNamespace: string): ExactJson {
    if (typeof json === 'string') return isPrimitive(json) ? json : this.reference(json, namespace, newNamespace);
    const name = definedName(json, namespace);
    if (name !== undefined) return this.definition(json as ExactObject, name, newNamespace);
    return mapInnerTypes(json, (inner) => this.type(inner, namespace, newNamespace));
  }

  private reference(text: string, namespace: string, newNamespace: string): ExactJson {
    const name = qualified(text, namespace);
    const { json, newName } = this.defined.get(name)!;
    if (newName.includes('.') || newNamespace === '') {
      return qualified(text, newNamespace) === newName && !text.startsWith('.') ? text : newName;
    }
    // No way to name a type with no namespace from inside one works in all libraries, so it is defined again there.
    return this.definition(json, name, newNamespace);
  }

  private definition(json: ExactObject, name: string, outerNamespace: string): ExactJson {
    // Python takes an empty namespace for the one around it, so all must.
    const newName = freeName(qualified(asciiTypeName(name), outerNamespace), this.newNames);
    this.defined.set(name, { json, newName });
    const copy = mapInnerTypes(withName(json, newName, outerNamespace), (inner) =>
      this.type(inner, namespaceOf(name), namespaceOf(newName)),
    ) as ExactObject;
    const [aliases, fields] = [copy.get('aliases'), copy.get('fields')];
    if (Array.isArray(aliases)) {
      copy.set(
        'aliases',
        aliases.map((alias) => (typeof alias === 'string' ? asciiTypeName(alias) : alias)),
      );
    }
    const isRecord = copy.get('type') === 'record' || copy.get('type') === 'error';
    if (isRecord) this.respellFields(fields as ExactObject[]);
    return copy;
  }

  private respellFields(fields: readonly ExactObject[]): void {
    const names = new Set(fields.map((field) => field.get('name') as string));
    for (const field of fields) {
      if (this.namesRespeltField(field.get('default'))) field.delete('default');
      const name = field.get('name') as string;
      const wanted = escaped(name, this.notInFields);
      if (wanted === name) continue;
      field.set('name', freeName(wanted, names));
      field.set('aliases', [name, ...((field.get('aliases') ?? []) as ExactJson[])]);
    }
  }

  private namesRespeltField(value: ExactJson | undefined): boolean {
    if (Array.isArray(value)) return value.some((item) => this.namesRespeltField(item));
    if (!(value instanceof Map)) return false;
    return [...value].some(([key, member]) => escaped(key, this.notInFields) !== key || this.namesRespeltField(member));
  }
}
