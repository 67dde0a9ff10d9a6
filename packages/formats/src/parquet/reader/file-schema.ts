/** The schema in a footer, as a tree. */

import type { ParquetType } from 'hyparquet';
import { ParquetTypes } from 'hyparquet/src/constants.js';
import { CONVERTED, ELEMENT, LOGICAL, REPETITION } from '../shared/footer.ts';
import { bytesOf, numberOf, type Struct, structOf } from '../shared/thrift.ts';
import { type LeafType, leafType } from './leaf-type.ts';
import { Unsupported } from './parquet-file.ts';

/** Levels are kept in bytes. */
const MAX_SCHEMA_DEPTH = 255;

export interface Field {
  readonly name: string;
  /** Its field id, in a table's file. */
  readonly id: number | undefined;
  readonly isOptional: boolean;
  readonly isRepeated: boolean;
  /** The definition level from which on it is present. */
  readonly definition: number;
  /** How many fields repeat on the way to it, itself included. */
  readonly repetition: number;
  readonly annotation: 'list' | 'map' | undefined;
  readonly children: readonly Field[];
  /** The columns below it, or its own. */
  readonly columns: readonly FileColumn[];
}

export interface FileColumn {
  /** Its place in each row group. */
  readonly index: number;
  readonly path: readonly string[];
  readonly physical: ParquetType;
  /** The size of a fixed-length value. */
  readonly width: number;
  readonly type: LeafType;
  readonly maxDefinition: number;
  readonly maxRepetition: number;
}

export type FileSchema = Pick<Field, 'children' | 'columns'>;

/** `elements` lists each group before its children. */
export function schemaOf(elements: readonly Struct[]): FileSchema {
  const columns: FileColumn[] = [];
  let next = 1;

  function childrenOf(group: Struct, path: readonly string[], definition: number, repetition: number): Field[] {
    const children: Field[] = [];
    while (children.length < numberOf(group[ELEMENT.children])) children.push(nextField(path, definition, repetition));
    return children;
  }

  function nextField(above: readonly string[], definitionAbove: number, repetitionAbove: number): Field {
    if (above.length >= MAX_SCHEMA_DEPTH) throw new Unsupported(`its schema is over ${MAX_SCHEMA_DEPTH} levels deep`);
    const element = elements[next++];
    const name = bytesOf(element?.[ELEMENT.name])?.toString();
    if (!element || name === undefined) throw new Error('its schema lacks a field');
    const path = [...above, name];
    const kind = element[ELEMENT.repetition]?.value;
    const [isOptional, isRepeated] = [kind === REPETITION.optional, kind === REPETITION.repeated];
    if (!isOptional && !isRepeated && kind !== REPETITION.required) {
      throw new Error(`the field ${path.join('.')} is neither required, optional nor repeated`);
    }
    const definition = definitionAbove + Number(isOptional || isRepeated);
    const repetition = repetitionAbove + Number(isRepeated);
    const first = columns.length;
    const children = childrenOf(element, path, definition, repetition);
    if (children.length === 0) {
      const levels = { maxDefinition: definition, maxRepetition: repetition };
      columns.push({ index: first, path, ...levels, ...typesOf(element, path) });
    }
    const annotation = annotationOf(element);
    return {
      name,
      id: element[ELEMENT.fieldId] && numberOf(element[ELEMENT.fieldId]),
      isOptional,
      isRepeated,
      definition,
      repetition,
      annotation,
      children,
      columns: columns.slice(first),
    };
  }

  if (!elements[0]) throw new Error('its footer has no schema');
  const children = childrenOf(elements[0], [], 0, 0);
  if (next < elements.length) throw new Error('its schema has fields that belong to no group');
  return { children, columns };
}

function typesOf(element: Struct, path: readonly string[]): Pick<FileColumn, 'physical' | 'width' | 'type'> {
  const physical = element[ELEMENT.type] && ParquetTypes[numberOf(element[ELEMENT.type])];
  const width = numberOf(element[ELEMENT.length]);
  const type = physical && (physical !== 'FIXED_LEN_BYTE_ARRAY' || width > 0) && leafType(element, physical, width);
  if (!type) throw new Error(`the column ${path.join('.')} has no valid type`);
  return { physical, width, type };
}

function annotationOf(element: Struct): Field['annotation'] {
  const converted = element[ELEMENT.converted]?.value;
  const logical = structOf(element[ELEMENT.logical]);
  if (converted === CONVERTED.list || logical[LOGICAL.list]) return 'list';
  // Old writers put the mark of a map's entries on the map.
  return converted === CONVERTED.map || converted === CONVERTED.mapEntry || logical[LOGICAL.map] ? 'map' : undefined;
}
