import { type ExactJson, type ExactObject, stringifyExact } from '@pravega-stream-tools/base';
import { NO_OMISSIONS, type Omissions } from './omitted-fields.ts';

const NAMED_KINDS: readonly unknown[] = ['record', 'error', 'enum', 'fixed'];

/** An Avro schema without the omitted fields. */
export function writtenSchema(json: ExactObject, omissions: Omissions = NO_OMISSIONS): ExactJson {
  return omissions.size === 0 ? json : new SchemaRewriter(json).rewrite(json, '', omissions);
}

function qualified(name: string, namespace: string): string {
  return name.includes('.') || namespace === '' ? name.replace(/^\./, '') : `${namespace}.${name}`;
}

function fullNameOf(definition: ExactObject, outerNamespace: string): string {
  const namespace = definition.get('namespace');
  return qualified(definition.get('name') as string, typeof namespace === 'string' ? namespace : outerNamespace);
}

const namespaceOf = (fullName: string): string => fullName.slice(0, Math.max(0, fullName.lastIndexOf('.')));
const fieldsOf = (type: ExactObject): ExactObject[] => (type.get('fields') ?? []) as ExactObject[];

function writtenDefault(value: ExactJson, omissions: Omissions): ExactJson {
  if (!(value instanceof Map)) return value;
  const members = [...value].flatMap(([name, member]): [string, ExactJson][] => {
    const inner = omissions.get(name);
    return inner === true ? [] : [[name, inner ? writtenDefault(member, inner) : member]];
  });
  return new Map(members);
}

/**
 * Avro defines a named type where it is first used. That place may be omitted, so definitions move. A record may also
 * lose a field in one place and keep it in another, and then needs two names.
 */
class SchemaRewriter {
  private readonly definitions = new Map<string, ExactObject>();
  /** The name that each type has been defined under, by its own name and what it omits. */
  private readonly written = new Map<string, string>();
  private readonly usedNames = new Set<string>();

  constructor(json: ExactObject) {
    this.collect(json, '');
  }

  rewrite(json: ExactJson, namespace: string, omissions: Omissions): ExactJson {
    if (Array.isArray(json)) return json.map((branch) => this.rewrite(branch, namespace, omissions));
    if (typeof json === 'string') {
      const name = qualified(json, namespace);
      return this.definitions.has(name) ? this.named(name, omissions) : json;
    }
    if (!(json instanceof Map)) return json;
    if (NAMED_KINDS.includes(json.get('type'))) return this.named(fullNameOf(json, namespace), omissions);
    const key = contentsKey(json);
    const contents = this.rewrite(json.get(key)!, namespace, omissions);
    // A definition cannot stand in place of the name in {"type": name}.
    return key === 'type' && contents instanceof Map ? contents : new Map(json).set(key, contents);
  }

  private named(name: string, omissions: Omissions): ExactJson {
    const variant = `${name} ${stringifyExact(omissions)}`;
    const known = this.written.get(variant);
    if (known) return known;
    let newName = name;
    for (let n = 2; this.usedNames.has(newName) || (newName !== name && this.definitions.has(newName)); n++) {
      newName = `${name}_${n}`;
    }
    this.written.set(variant, newName);
    this.usedNames.add(newName);

    const namespace = namespaceOf(name);
    const definition = new Map(this.definitions.get(name));
    definition.set('name', newName.slice(newName.lastIndexOf('.') + 1));
    if (namespace !== '' || definition.has('namespace')) definition.set('namespace', namespace);
    if (!definition.has('fields')) return definition;
    const fields = fieldsOf(definition).flatMap((field) => {
      const inner = omissions.get(field.get('name') as string) ?? NO_OMISSIONS;
      if (inner === true) return [];
      const kept = new Map(field).set('type', this.rewrite(field.get('type')!, namespace, inner));
      return [kept.has('default') ? kept.set('default', writtenDefault(kept.get('default')!, inner)) : kept];
    });
    return definition.set('fields', fields);
  }

  private collect(json: ExactJson | undefined, namespace: string): void {
    if (Array.isArray(json)) for (const branch of json) this.collect(branch, namespace);
    if (!(json instanceof Map)) return;
    if (NAMED_KINDS.includes(json.get('type'))) {
      const name = fullNameOf(json, namespace);
      this.definitions.set(name, json);
      for (const field of fieldsOf(json)) this.collect(field.get('type'), namespaceOf(name));
    } else {
      this.collect(json.get(contentsKey(json)), namespace);
    }
  }
}

function contentsKey(type: ExactObject): string {
  const kind = type.get('type');
  return kind === 'array' ? 'items' : kind === 'map' ? 'values' : 'type';
}
