import { type ExactJson, type ExactObject, stringifyExact } from '@pravega-stream-tools/base';
import { definedName, mapInnerTypes, namespaceOf, qualified, shortNameOf } from '../schema/names.ts';
import { NO_OMISSIONS, type Omissions } from './omitted-fields.ts';

/** An Avro schema without the omitted fields. */
export function writtenSchema(json: ExactObject, omissions: Omissions = NO_OMISSIONS): ExactObject {
  return omissions.size === 0 ? json : (new SchemaRewriter(json).rewrite(json, '', omissions) as ExactObject);
}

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
    if (typeof json === 'string') {
      const name = qualified(json, namespace);
      return this.definitions.has(name) ? this.named(name, omissions) : json;
    }
    const name = definedName(json, namespace);
    if (name !== undefined) return this.named(name, omissions);
    const copy = mapInnerTypes(json, (inner) => this.rewrite(inner, namespace, omissions));
    // A definition cannot stand in place of the name in {"type": name}.
    const inner = copy instanceof Map ? copy.get('type') : undefined;
    return inner instanceof Map ? inner : copy;
  }

  private named(name: string, omissions: Omissions): ExactJson {
    const variant = `${name} ${stringifyExact(omissions)}`;
    const known = this.written.get(variant);
    if (known) return known.includes('.') ? known : `.${known}`;
    let newName = name;
    for (let n = 2; this.usedNames.has(newName) || (newName !== name && this.definitions.has(newName)); n++) {
      newName = `${name}_${n}`;
    }
    this.written.set(variant, newName);
    this.usedNames.add(newName);

    const namespace = namespaceOf(name);
    const definition = new Map(this.definitions.get(name));
    definition.set('name', shortNameOf(newName));
    definition.set('namespace', namespace);
    if (!definition.has('fields')) return definition;
    const fields = fieldsOf(definition).flatMap((field) => {
      const inner = omissions.get(field.get('name') as string) ?? NO_OMISSIONS;
      if (inner === true) return [];
      const kept = new Map(field).set('type', this.rewrite(field.get('type')!, namespace, inner));
      return [kept.has('default') ? kept.set('default', writtenDefault(kept.get('default')!, inner)) : kept];
    });
    return definition.set('fields', fields);
  }

  private collect(json: ExactJson, namespace: string): ExactJson {
    const name = definedName(json, namespace);
    if (name !== undefined) this.definitions.set(name, json as ExactObject);
    return mapInnerTypes(json, (inner) => this.collect(inner, name === undefined ? namespace : namespaceOf(name)));
  }
}
