import type { Json } from '@pravega-stream-tools/base';
import type { SubtaskJournal } from '../checkpoint/subtask-journal.ts';
import type { UnknownOutcomePolicy } from './engine.ts';
import type { PublishResult } from './flow.ts';
import type { OpenFlow } from './open-flow.ts';

export type Unpublished = { readonly sink: string } & Exclude<PublishResult, { outcome: 'published' | 'renamed' }>;

/** Records new staged output for one sink of the pending checkpoint. */
export function restage(journal: SubtaskJournal, sink: string, staged: Json | undefined): Promise<void> {
  const output = journal.state.pending!.value.staged.flatMap((each) => {
    if (each.sink !== sink) return [each];
    return staged === undefined ? [] : [{ sink, staged }];
  });
  return journal.append({ type: 'restage', staged: output });
}

/**
 * Steps three and four: publishes the pending checkpoint and confirms it, or says which sink could not. Sinks publish
 * strictly in turn, so when the first one's output is lost, none has published.
 */
export async function publishPending(
  journal: SubtaskJournal,
  flow: OpenFlow,
  policy: UnknownOutcomePolicy,
): Promise<Unpublished | undefined> {
  const options = { skipUnknown: policy === 'skip', replayUnknown: policy === 'replay' };
  const recorded = journal.state.pending!.value.staged;
  for (const { sink, staged } of recorded) {
    let result = await flow.sink(sink).publish(staged, options);
    while (result.outcome === 'renamed') {
      await restage(journal, sink, result.staged);
      result = await flow.sink(sink).publish(result.staged, options);
    }
    if (result.outcome !== 'published') return { sink, ...result };
  }
  const published = journal.state.pending!.value.staged;
  await journal.append({ type: 'confirm' }, flow.states.takeChanges('sink'));
  for (const { sink, staged } of published) await flow.sink(sink).release?.(staged);
  return undefined;
}
