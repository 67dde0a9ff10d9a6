export { FieldFinder } from './field-finder.ts';
export { IsoTime } from './iso-time.ts';
export { Int64, scaledInteger } from './numbers.ts';
export { jsonProblem, MAX_JSON_DEPTH, skipColon, skipNumber, skipSpace, skipString, skipValue } from './scanner.ts';
export { hasEscape, stringAt, unescapeString } from './strings.ts';
