import { UsageError } from '@pravega-stream-tools/base';
import type { Flow, Stage } from '@pravega-stream-tools/core';
import type { JobParts } from '../job/job-definition.ts';
import { commonOptions, settingsFrom } from './common-flags.ts';
import { type ConnectorContext, OPEN, type OpenedSink } from './connectors.ts';
import type { Blueprint } from './events.ts';
import { outputStage, stepStage, TO_BYTES } from './steps.ts';
import { createTransformStages } from './transform.ts';

const DEAD_LETTERS = 'dead-letters';

/**
 * The output that the state and the dead letters live with. It is the one without a name, and not the first, so that
 * adding or moving a sink cannot make a job lose sight of its state and copy everything again.
 */
function homeAmong(sinks: readonly OpenedSink[]): OpenedSink['home'] {
  const lasting = sinks.filter((sink) => sink.home);
  const unnamed = lasting.filter((sink) => sink.name === undefined);
  if (lasting.length === 0 || unnamed.length === 1) return unnamed[0]?.home;
  throw new UsageError(
    `Exactly one file or stream sink must go without a name, and this pipeline has ${unnamed.length} such. ` +
      "The job's state is kept with that one. Name the others, as in sink.files({ name: 'alerts', output }).",
  );
}

/** The log stores nothing lasting for the other sinks, so a number will do for them. */
function nameOf(sink: OpenedSink, index: number): string {
  return sink.home ? (sink.name ?? sink.kind) : `${sink.kind}:${index + 1}`;
}

/** Turns what `build` asked for into the engine's parts: all steps in a row, then a branch for each sink. */
export async function compile(blueprint: Blueprint, context: ConnectorContext): Promise<JobParts> {
  const { steps, outputs } = blueprint;
  if (!blueprint.source || outputs.length === 0) {
    throw new UsageError('A pipeline needs a source and a sink, as in read(source.input()).to(sink.files()).');
  }
  const settings = settingsFrom(commonOptions, context.settings, {});
  const transforms = await createTransformStages(settings);
  let { source, input } = await blueprint.source[OPEN](context);
  const sinks: OpenedSink[] = [];
  for (const { sink } of outputs) sinks.push(await sink[OPEN](context));
  const deadLetters = await blueprint.deadLetters?.[OPEN](context);
  if (deadLetters?.home && deadLetters.name === undefined) {
    throw new UsageError('A file or stream sink for dead letters needs a name and a destination of its own.');
  }
  const home = homeAmong(sinks);
  for (const sink of [...sinks, deadLetters]) {
    if (input && sink?.refuseLoop) source = await sink.refuseLoop(source, input);
  }

  const createFlow = (): Flow => {
    const stages: Stage[] = [...transforms, ...steps.map((make) => make(settings))];
    const branches = sinks.map((sink, index): Flow => {
      const name = nameOf(sink, index);
      const from = outputs[index]!.column;
      const to = sink.takes === 'bytes' ? steps.length + 1 + index : from;
      if (to !== from) stages.push(stepStage(TO_BYTES, { from, to, label: `the sink ${JSON.stringify(name)}` }));
      return { stages: [outputStage(String(index), to, sink.takes)], sinks: [sink.create(name)] };
    });
    return { stages, branches };
  };

  return {
    source,
    logStore: home?.logStore,
    printsEvents: [...sinks, deadLetters].some((sink) => sink?.printsEvents),
    createFlow,
    createDeadLetterSink: deadLetters ? () => deadLetters.create(DEAD_LETTERS) : home?.createDeadLetterSink,
  };
}
