import type { Json } from '@pravega-stream-tools/base';
import { OPEN_OBJECT } from '../json/ascii.ts';
import { jsonProblem, skipSpace } from '../json/scanner.ts';
import { MAX_DECIMAL_DIGITS } from '../schema/logical-types.ts';
import type { ScalarType } from '../schema/types.ts';
import { Names } from './column-names.ts';
import { DOUBLE, LONG, type NumberSightings, USUAL_DECIMAL_DIGITS } from './number-sightings.ts';
import { scalarJson } from './scalar-json.ts';
import { MAX_RECORD_KEYS, Sightings } from './sightings.ts';
import { STRING } from './text-sightings.ts';

/** Undefined if every choice would round one of them. */
function numberTypes(numbers: NumberSightings): ScalarType[] | undefined {
  const { plainType } = numbers;
  if (!plainType && numbers.fitLongOrDouble) return [LONG, DOUBLE];
  const type = plainType ?? numbers.decimalType(USUAL_DECIMAL_DIGITS) ?? numbers.decimalType(MAX_DECIMAL_DIGITS);
  return type && [type];
}

/** Works out an Avro schema that every event it was shown fits, with no value changed. */
export class SchemaGuesser {
  /** After `schema`: the fields with numbers that no type holds together. They get no type for numbers, which would round. */
  readonly unheldFields: string[] = [];
  private readonly root = new Sightings(Number.POSITIVE_INFINITY);

  /** Returns the reason when the event is not a JSON object, and so has no say. */
  add(event: Buffer): string | undefined {
    const problem = jsonProblem(event, 0, event.length);
    const start = skipSpace(event, 0, event.length);
    if (problem !== undefined || event[start] !== OPEN_OBJECT) return problem ?? 'the event is not a JSON object';
    this.root.add(event, start);
    return undefined;
  }

  /** Undefined until an event has had a field. With `allNullable` no field is required. */
  schema(recordName: string, allNullable: boolean): Json | undefined {
    const typeNames = new Names();
    const { unheldFields } = this;
    unheldFields.length = 0;

    function record(seen: Sightings, wanted: string, path: string): Json {
      const name = typeNames.take(wanted);
      const fieldNames = new Names().takeAll([...seen.members.keys()]);
      const fields = [...seen.members].map(([key, member], index) => {
        const fieldName = fieldNames[index]!;
        const isOptional = allNullable || member.count < seen.objects || member.nulls > 0;
        return {
          name: fieldName,
          aliases: fieldName === key ? undefined : [key],
          type: typeOf(
            member,
            fieldName.replace(/^./u, (first) => first.toUpperCase()),
            path + fieldName,
            isOptional,
          ),
          default: isOptional ? null : undefined,
        };
      });
      return { type: 'record', name, fields };
    }

    function object(seen: Sightings, name: string, path: string): Json {
      if (seen.members.size > 0 && seen.members.size <= MAX_RECORD_KEYS) return record(seen, name, `${path}.`);
      return { type: 'map', values: typeOf(seen.values, name, path, false) };
    }

    function typeOf(seen: Sightings, name: string, path: string, isOptional: boolean): Json {
      const branches: Json[] = [];
      if (seen.booleans > 0) branches.push('boolean');
      const numbers = seen.numbers.count > 0 ? numberTypes(seen.numbers) : [];
      if (!numbers) unheldFields.push(path);
      branches.push(...(numbers ?? []).map(scalarJson));
      // A time would take the numbers too.
      if (seen.texts.count > 0) branches.push(scalarJson(seen.numbers.count > 0 ? STRING : seen.texts.type));
      if (seen.items) branches.push({ type: 'array', items: typeOf(seen.items, name, path, false) });
      if (seen.objects > 0) branches.push(object(seen, name, path));
      if (branches.length === 0) branches.push('string');
      if (isOptional || seen.nulls > 0 || !numbers) branches.unshift('null');
      return branches.length === 1 ? branches[0]! : branches;
    }

    return this.root.members.size === 0 ? undefined : record(this.root, recordName, '');
  }
}
