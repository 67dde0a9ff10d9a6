import { counted, type EventBatch } from '@pravega-stream-tools/base';
import type { FileFormat, SchemaGrowth } from '@pravega-stream-tools/formats';
import type { SinkContext } from '../../engine/flow.ts';

const MAX_FIELDS_NAMED = 20;

function describeNewFields(before: SchemaGrowth, after: SchemaGrowth): string {
  const added = [...after.fields].filter(([path]) => !before.fields.has(path));
  const named = added.slice(0, MAX_FIELDS_NAMED).map(([path, type]) => `${path} (${type})`);
  const more = added.length > named.length ? `, and ${added.length - named.length} more` : '';
  return `The schema has gained ${counted(added.length, 'field')}: ${named.join(', ')}${more}.`;
}

/** The format of a sink's next files. One whose schema grows only ever moves to a version that is stored with the job. */
export class FormatVersions {
  current: FileFormat;
  readonly #sink: string;
  readonly #context: SinkContext;
  #warnedOfLimit = false;

  constructor(format: FileFormat, sink: string, context: SinkContext) {
    this.current = format;
    this.#sink = sink;
    this.#context = context;
  }

  /** Takes up the columns that the job has added so far. */
  async resume(): Promise<void> {
    if (this.current.growth && !this.#context.settlesOnly) await this.#moveOn(() => undefined);
  }

  /** Gets columns for the events' new fields, of the types that whichever subtask was first has chosen. */
  async widen(batch: EventBatch): Promise<void> {
    const { current } = this;
    const own = current.growth!.widen(batch);
    if (own) await this.#moveOn((stored) => (stored === current ? own : stored.growth!.widen(batch)));
  }

  async #moveOn(widen: (stored: FileFormat) => FileFormat | undefined): Promise<void> {
    const { current } = this;
    const { log, changeSchema } = this.#context;
    if (!changeSchema) throw new Error('A schema that grows needs a job to store it.');
    let [found, next] = [current, current];
    await changeSchema(this.#sink, (stored) => {
      found = stored === undefined ? current : current.growth!.resume(stored);
      next = widen(found) ?? found;
      return next.growth!.schema;
    });
    this.current = next;
    if (next !== found) log.info(describeNewFields(found.growth!, next.growth!), { code: 'schema-grown' });
    if (next.growth!.isFull && !this.#warnedOfLimit) {
      this.#warnedOfLimit = true;
      log.warn(
        'The schema has reached --maxColumns or its size limit, so further fields go to _extra. If an object has ids for ' +
          'keys, name it in a schema as a map.',
        { code: 'schema-full' },
      );
    }
  }
}
