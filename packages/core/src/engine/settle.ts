import { JobError, type Json, silentReporter } from '@pravega-stream-tools/base';
import { OpenFlow } from './open-flow.ts';
import { publishPending, restage, type Unpublished } from './publish.ts';
import { type Instance, sourceContext } from './source-context.ts';

/**
 * Reads the pending checkpoint's range again and stages it for one sink. The other sinks run too, since what they
 * reject makes the dead letters, and their output is thrown away.
 */
function replayFor(instance: Instance, failure: Unpublished): Promise<Json | undefined> {
  const { sink } = failure;
  const { engine, journal, observer } = instance;
  const until = { ...Object.fromEntries(journal.state.positions), ...journal.state.pending!.value.positions };
  return OpenFlow.using(engine, journal, { ...silentReporter, log: observer.log }, async (flow) => {
    if (failure.outcome === 'partial') await flow.sink(sink).exclude!(failure.published);
    const ended = new AbortController();
    try {
      const context = { ...sourceContext(instance, flow, ended.signal), end: undefined, until };
      for await (const item of engine.source.read(context)) await flow.write(item);
    } finally {
      ended.abort();
    }
    const output = await flow.prepare();
    await flow.discard(output.filter((each) => each.sink !== sink));
    return output.find((each) => each.sink === sink)?.staged;
  });
}

function unknownOutcome({ reason }: Unpublished): JobError {
  return new JobError(
    'unknown-outcome',
    `It cannot be known whether the last checkpoint was published: ${reason.replace(/\.$/, '')}. Look at the output, then start once with ` +
      '--onUnknownOutcome replay (writes the events in doubt again, which may repeat them) or --onUnknownOutcome skip ' +
      '(counts them as published, which may lose them).',
  );
}

/** Brings a checkpoint that was recorded and never confirmed to an end, one way or the other. */
export async function settlePending(instance: Instance): Promise<void> {
  const { engine, journal, observer } = instance;
  if (!journal.state.pending) return;
  observer.log.info('Finishing a checkpoint that was recorded but not confirmed.');
  const settle = async (flow: OpenFlow): Promise<void> => {
    for (;;) {
      const failure = await publishPending(journal, flow, engine.onUnknownOutcome);
      if (!failure) return;
      if (failure.outcome === 'unknown' && engine.onUnknownOutcome !== 'replay') throw unknownOutcome(failure);
      const purpose = failure.outcome === 'partial' ? ', to write those that are not in its published files' : '';
      observer.log.warn(`Reading the last checkpoint's events again${purpose}: ${failure.reason}`);
      const [first, ...others] = journal.state.pending!.value.staged;
      if (failure.outcome === 'lost' && failure.sink === first?.sink) {
        await journal.append({ type: 'abandon' });
        return flow.discard(others);
      }
      await restage(journal, failure.sink, await replayFor(instance, failure));
    }
  };
  await OpenFlow.using(engine, journal, observer, settle, { settlesOnly: true });
}
