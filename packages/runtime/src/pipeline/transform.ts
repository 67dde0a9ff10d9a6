import { option, type Settings, UsageError } from '@pravega-stream-tools/base';
import type { Stage } from '@pravega-stream-tools/core';
import { SOURCE_COLUMN } from './evaluation.ts';
import { emitEach, isCollection, outputStage, type Step, stepStage, TO_BYTES } from './steps.ts';

type Payload = Uint8Array | string;
type Replacement = Payload | Iterable<Payload> | null | undefined;

/** What a `--transform` module exports by default: it returns one event, several, or nothing to drop the event. */
export type Transform = (event: Buffer) => Replacement | PromiseLike<Replacement>;

export const transformOptions = {
  transform: option.text({
    help: 'A TypeScript or JavaScript module whose default export is called on each event, or on the JSON of a binary one, before anything else.',
    example: 'clean-up.ts',
  }),
} as const;

const emitReplacement: Step['emit'] = (result, event, output) => {
  if (isCollection(result)) emitEach(result, event, output);
  else if (result !== undefined && result !== null) output.push(result);
};

/** The stages that apply `--transform`, or none. They hold no state, so every flow may use the same ones. */
export async function createTransformStages({ transform }: Settings<typeof transformOptions>): Promise<Stage[]> {
  if (!transform) return [];
  const { loadDefaultExport, versionOf } = await import('../modules/load-module.ts');
  const call = await loadDefaultExport(transform);
  if (typeof call !== 'function') {
    throw new UsageError(`${transform} must export a function by default, as in: export default (event) => event;`);
  }
  const traits = { '--transform': versionOf(transform) };
  const label = 'the transform';
  return [
    stepStage({ call: call as Step['call'], emit: emitReplacement }, { from: SOURCE_COLUMN, to: 1, label }),
    stepStage(TO_BYTES, { from: 1, to: 2, label }),
    outputStage('bytes', 2, 'bytes'),
  ].map((stage) => ({ ...stage, traits, name: `transform:${stage.name}` }));
}
