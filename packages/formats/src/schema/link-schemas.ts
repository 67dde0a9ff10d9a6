import { isDeepStrictEqual } from 'node:util';
import { closestName, type ExactJson, type ExactObject, UsageError } from '@pravega-stream-tools/base';
import { definedName, isPrimitive, mapInnerTypes, namespaceOf, qualified, shortNameOf, withName } from './names.ts';

/** Far more than columns may be nested. It keeps recursion from the end of the stack. */
const MAX_TYPE_CHAIN = 128;
const MAX_NAMES_SHOWN = 10;

/** A schema file, or the flag's value: one type, or a list of them. */
export interface SchemaDocument {
  readonly origin: string;
  readonly json: ExactJson;
}

interface Definition {
  readonly origin: string;
  /** The named types inside it are replaced by their names. */
  readonly json: ExactObject;
}

/**
 * Makes one self-contained schema of named types that refer to one another in any order. Its root is the record named
 * `rootName`, or else the only one that no other type uses.
 */
export function linkSchemas(documents: readonly SchemaDocument[], rootName: string | undefined): ExactJson {
  const types = new NamedTypes();
  for (const { json, origin } of documents) types.collect(json, '', origin);
  const root = rootName === undefined ? types.soleUnusedRecord() : types.recordNamed(rootName);
  return root === undefined ? null : types.expand(root, '', 0);
}

function listOf(names: readonly string[]): string {
  return names.slice(0, MAX_NAMES_SHOWN).join(', ') + (names.length > MAX_NAMES_SHOWN ? ', …' : '');
}

class NamedTypes {
  private readonly definitions = new Map<string, Definition>();
  private readonly expanded = new Set<string>();

  /** Notes each definition in `json`, and returns it with names in their place. */
  collect(json: ExactJson, namespace: string, origin: string): ExactJson {
    const name = definedName(json, namespace);
    const inner = name === undefined ? namespace : namespaceOf(name);
    const flat = mapInnerTypes(json, (each) => this.collect(each, inner, origin));
    if (name === undefined) return flat;
    const earlier = this.definitions.get(name);
    // Tools that write a file for each type repeat in it the types that it uses.
    if (earlier && !isDeepStrictEqual(essence(earlier.json, name), essence(flat as ExactObject, name))) {
      const places = earlier.origin === origin ? origin : `${earlier.origin} and in ${origin}`;
      throw new UsageError(`The type ${name} is defined in two different ways, in ${places}. Keep one of them.`);
    }
    if (!earlier) this.definitions.set(name, { origin, json: flat as ExactObject });
    return name.includes('.') ? name : `.${name}`;
  }

  soleUnusedRecord(): string | undefined {
    const used = new Set<string>();
    for (const [name, { json }] of this.definitions) {
      const note = (type: ExactJson): ExactJson => {
        const target = typeof type === 'string' ? this.resolve(type, namespaceOf(name)) : undefined;
        if (target !== undefined && target !== name) used.add(target);
        return mapInnerTypes(type, note);
      };
      note(json);
    }
    const unused = this.records().filter((name) => !used.has(name));
    // With none, records hold one another, and the first of them is refused for that.
    if (unused.length <= 1) return unused[0] ?? this.records()[0];
    throw new UsageError(
      `The schema has several records that no other uses: ${listOf(unused)}. Name the events' own with --avroSchemaRoot.`,
    );
  }

  recordNamed(wanted: string): string {
    const records = this.records();
    const matches = records.includes(wanted) ? [wanted] : records.filter((name) => shortNameOf(name) === wanted);
    if (matches.length === 1) return matches[0]!;
    const close = matches.length === 0 && closestName(wanted, [...records, ...records.map(shortNameOf)]);
    const advice = close
      ? `Did you mean ${close}?`
      : `It has ${listOf(matches.length > 0 ? matches : records) || 'none'}.`;
    throw new UsageError(`--avroSchemaRoot must name one record of the schema, and ${wanted} does not. ${advice}`);
  }

  /** Defines each type where it is first used. An unknown name is left for the schema's reader to refuse. */
  expand(json: ExactJson, namespace: string, depth: number): ExactJson {
    if (depth > MAX_TYPE_CHAIN)
      throw new UsageError(`The schema's types are nested more than ${MAX_TYPE_CHAIN} levels deep.`);
    if (typeof json !== 'string') return mapInnerTypes(json, (inner) => this.expand(inner, namespace, depth + 1));
    const name = this.resolve(json, namespace);
    if (name === undefined) return json;
    if (this.expanded.has(name)) return qualified(name, namespace) === name ? name : `.${name}`;
    this.expanded.add(name);
    return this.expand(withName(this.definitions.get(name)!.json, name, namespace), namespaceOf(name), depth);
  }

  /** As in Java, a short name may also mean a type with no namespace. */
  private resolve(name: string, namespace: string): string | undefined {
    return isPrimitive(name)
      ? undefined
      : [qualified(name, namespace), name].find((each) => this.definitions.has(each));
  }

  private records(): string[] {
    return [...this.definitions].filter(([, { json }]) => json.get('type') === 'record').map(([name]) => name);
  }
}

/** A definition, less its own comment and the way that it spells names. */
function essence(json: ExactObject, name: string): ExactJson {
  const inFull = (type: ExactJson): ExactJson =>
    typeof type === 'string' && !isPrimitive(type) ? qualified(type, namespaceOf(name)) : mapInnerTypes(type, inFull);
  return inFull(new Map([...json].filter(([key]) => key !== 'name' && key !== 'namespace' && key !== 'doc')));
}
