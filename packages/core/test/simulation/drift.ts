// A text format with a schema that grows: each counter is a field, for which every process would choose another type.

import { eventAt, sliceEvents } from '@pravega-stream-tools/base';
import { lineFormat, TextLines } from '@pravega-stream-tools/formats';

const fieldsOf = (batch) =>
  Array.from({ length: batch.count }, (_, i) => `f${JSON.parse(`${eventAt(batch, i)}`).counter}`);

export class Drift {
  /** Every type that a field has been written with, published or not. */
  #written = new Map();
  #proposals = 0;

  constructor(world) {
    this.world = world;
  }

  get problems() {
    return [...this.#written].flatMap(([field, types]) =>
      types.size > 1 || types.has(undefined) ? [`two types: ${field} was written as ${[...types]}`] : [],
    );
  }

  format(types = {}) {
    const lines = lineFormat(new TextLines(), false);
    const schema = JSON.stringify(types);
    const format = {
      ...lines,
      growth: {
        schema,
        fields: new Map(Object.entries(types)),
        canWiden: true,
        resume: (stored) => {
          if (stored === schema) return format;
          if (schema !== '{}') this.world.note("another subtask's schema taken");
          return this.format(JSON.parse(stored));
        },
        widen: (batch) => {
          const added = fieldsOf(batch).filter((field) => !(field in types));
          const proposed = Object.fromEntries(added.map((field) => [field, `type ${++this.#proposals}`]));
          return added.length > 0 ? this.format({ ...types, ...proposed }) : undefined;
        },
      },
      createEncoder: (output, context) => this.#watched(lines.createEncoder(output, context), types),
    };
    return format;
  }

  #watched(encoder, types) {
    const write = encoder.write.bind(encoder);
    encoder.write = (batch) => {
      for (const field of fieldsOf(batch))
        this.#written.set(field, new Set(this.#written.get(field)).add(types[field]));
      return write(batch);
    };
    encoder.writeUntilNew = async (batch) => {
      const first = fieldsOf(batch).findIndex((field) => !(field in types));
      const taken = first < 0 ? batch.count : first;
      if (taken > 0) await encoder.write(sliceEvents(batch, 0, taken));
      return taken;
    };
    return encoder;
  }
}
