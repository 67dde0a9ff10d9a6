// What a REST catalog's server does with a commit, for a table that has no server.
import type { Requirement, TableChange, TableDefinition, Update } from '../../model/changes.ts';
import type { TableMetadata } from '../../model/metadata.ts';
import type { FieldType, PartitionSpec } from '../../model/schema.ts';

/** Partition fields are numbered from 1000. */
export const NO_PARTITION_ID = 999;

const lastFieldIdOf = (spec: PartitionSpec, atLeast: number): number =>
  Math.max(atLeast, ...spec.fields.map((field) => field['field-id']));

function highestIdIn(type: FieldType): number {
  if (typeof type === 'string') return 0;
  if (type.type === 'list') return Math.max(type['element-id'], highestIdIn(type.element));
  if (type.type === 'map')
    return Math.max(type['key-id'], type['value-id'], ...[type.key, type.value].map(highestIdIn));
  return type.fields.reduce((highest, field) => Math.max(highest, field.id, highestIdIn(field.type)), 0);
}

export function newMetadata(
  { schema, spec, properties }: TableDefinition,
  { uuid, location, now }: { readonly uuid: string; readonly location: string; readonly now: number },
): TableMetadata {
  const unsorted = { 'sort-orders': [{ 'order-id': 0, fields: [] }], 'default-sort-order-id': 0 };
  return {
    'format-version': 2,
    'table-uuid': uuid,
    location,
    'last-sequence-number': 0,
    'last-updated-ms': now,
    'last-column-id': highestIdIn(schema),
    schemas: [{ ...schema, 'schema-id': 0 }],
    'current-schema-id': 0,
    'partition-specs': [{ ...spec, 'spec-id': 0 }],
    'default-spec-id': 0,
    'last-partition-id': lastFieldIdOf(spec, NO_PARTITION_ID),
    ...unsorted,
    properties,
    snapshots: [],
    refs: {},
    'snapshot-log': [],
    'metadata-log': [],
  };
}

/** Undefined if a requirement does not hold. */
export function applyChange(base: TableMetadata, change: TableChange, now: number): TableMetadata | undefined {
  if (!change.requirements.every((requirement) => holds(requirement, base))) return undefined;
  // Readers refuse a history whose times go back, as they would between machines whose clocks differ.
  return change.updates.reduce(applyUpdate, { ...base, 'last-updated-ms': Math.max(now, base['last-updated-ms']) });
}

function holds(requirement: Requirement, metadata: TableMetadata): boolean {
  switch (requirement.type) {
    case 'assert-table-uuid':
      return requirement.uuid === metadata['table-uuid'];
    case 'assert-ref-snapshot-id':
      return requirement['snapshot-id'] === (metadata.refs[requirement.ref]?.['snapshot-id'] ?? null);
    case 'assert-current-schema-id':
      return requirement['current-schema-id'] === metadata['current-schema-id'];
    case 'assert-last-assigned-field-id':
      return requirement['last-assigned-field-id'] === metadata['last-column-id'];
    case 'assert-last-assigned-partition-id':
      return requirement['last-assigned-partition-id'] === metadata['last-partition-id'];
    case 'assert-default-spec-id':
      return requirement['default-spec-id'] === metadata['default-spec-id'];
  }
}

function applyUpdate(metadata: TableMetadata, update: Update): TableMetadata {
  const { schemas, 'partition-specs': specs } = metadata;
  switch (update.action) {
    case 'add-snapshot':
      return {
        ...metadata,
        snapshots: [...metadata.snapshots, update.snapshot],
        'last-sequence-number': update.snapshot['sequence-number'],
        'last-updated-ms': Math.max(metadata['last-updated-ms'], update.snapshot['timestamp-ms']),
      };
    case 'set-snapshot-ref': {
      const { action: _, 'ref-name': name, ...ref } = update;
      const snapshot = metadata.snapshots.at(-1);
      const time = snapshot?.['snapshot-id'] === ref['snapshot-id'] ? snapshot['timestamp-ms'] : undefined;
      const entry = { 'snapshot-id': ref['snapshot-id'], 'timestamp-ms': time ?? metadata['last-updated-ms'] };
      const movesMain = name === 'main' && metadata.refs.main?.['snapshot-id'] !== ref['snapshot-id'];
      const log = metadata['snapshot-log'];
      return {
        ...metadata,
        refs: { ...metadata.refs, [name]: ref },
        'snapshot-log': movesMain ? [...log, entry] : log,
      };
    }
    case 'remove-snapshot-ref': {
      const { [update['ref-name']]: _, ...refs } = metadata.refs;
      return { ...metadata, refs };
    }
    case 'remove-snapshots':
      return withoutSnapshots(metadata, new Set(update['snapshot-ids']));
    case 'set-properties':
      return { ...metadata, properties: { ...metadata.properties, ...update.updates } };
    case 'add-schema':
      return {
        ...metadata,
        schemas: [
          ...schemas,
          { ...update.schema, 'schema-id': 1 + Math.max(...schemas.map((each) => each['schema-id'])) },
        ],
        'last-column-id': Math.max(metadata['last-column-id'], update['last-column-id']),
      };
    case 'set-current-schema': {
      const id = update['schema-id'];
      return { ...metadata, 'current-schema-id': id === -1 ? schemas.at(-1)!['schema-id'] : id };
    }
    case 'add-spec':
      return {
        ...metadata,
        'partition-specs': [
          ...specs,
          { ...update.spec, 'spec-id': 1 + Math.max(...specs.map((each) => each['spec-id'])) },
        ],
        'last-partition-id': lastFieldIdOf(update.spec, metadata['last-partition-id']),
      };
    case 'set-default-spec': {
      const id = update['spec-id'];
      return { ...metadata, 'default-spec-id': id === -1 ? specs.at(-1)!['spec-id'] : id };
    }
  }
}

function withoutSnapshots(metadata: TableMetadata, ids: ReadonlySet<bigint>): TableMetadata {
  type OfSnapshot = { readonly 'snapshot-id': bigint | number };
  const stays = (each: OfSnapshot): boolean => !ids.has(BigInt(each['snapshot-id']));
  const statistics = Object.entries(metadata)
    .filter(([key, files]) => /^(partition-)?statistics$/.test(key) && files)
    .map(([key, files]: [string, OfSnapshot[]]) => [key, files.filter(stays)]);
  const log = metadata['snapshot-log'];
  return {
    ...metadata,
    ...Object.fromEntries(statistics),
    snapshots: metadata.snapshots.filter(stays),
    refs: Object.fromEntries(Object.entries(metadata.refs).filter(([, ref]) => stays(ref))),
    // With a gap in it, the log would name the wrong snapshot for a time in that gap.
    'snapshot-log': log.slice(log.findLastIndex((entry) => !stays(entry)) + 1),
  };
}
