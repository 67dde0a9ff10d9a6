import { closestName, type ExactObject, editDistance } from '@pravega-stream-tools/base';
import { holdsTimestamp, LOGICAL_TYPES } from './logical-types.ts';
import { INPUT_UNITS, soleBranch, type ValueType } from './types.ts';

const ATTRIBUTES = ['logicalType', 'inputUnit'];
const LOGICAL_KINDS: readonly ValueType['kind'][] = ['decimal', 'uuid', 'date', 'time', 'timestamp'];

/** Avro ignores what it does not know, so a slip in these attributes would silently leave a column of plain numbers. */
export function attributeWarnings(json: ExactObject, place: 'field' | 'type', type: ValueType, path: string): string[] {
  const problems = [...json.keys()].flatMap((key) => {
    const meant = ATTRIBUTES.find((each) => !json.has(each) && editDistance(key.slice(0, 100), each) <= 1);
    return meant ? [`the attribute ${JSON.stringify(key)}, which is ignored. Did you mean "${meant}"?`] : [];
  });
  const logical = json.get('logicalType');
  if (typeof logical === 'string' && !LOGICAL_KINDS.includes((soleBranch(type) ?? type).kind)) {
    problems.push(`the logicalType ${JSON.stringify(logical)}${whyIgnored(logical, place)}`);
  }
  if (INPUT_UNITS.some((unit) => unit === json.get('inputUnit')) && !holdsTimestamp(type)) {
    problems.push('an inputUnit, which is ignored, since its type is not a timestamp.');
  }
  return problems.map((problem) => `${path === '' ? 'The schema' : `The schema's field "${path}"`} has ${problem}`);
}

function whyIgnored(logical: string, place: 'field' | 'type'): string {
  const known = LOGICAL_TYPES.has(logical) ? logical : closestName(logical, LOGICAL_TYPES.keys());
  if (known === undefined) return ', which is unknown and so ignored.';
  const bases = LOGICAL_TYPES.get(known)!;
  if (place === 'field') {
    return ` beside its type, where it is ignored. Write "type": {"type": "${bases[0]}", "logicalType": "${known}"}.`;
  }
  if (known !== logical) return `, which is unknown and so ignored. Did you mean "${known}"?`;
  return ` on the wrong type, where it is ignored. It needs ${bases.join(' or ')}.`;
}
