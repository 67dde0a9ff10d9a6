import { UsageError } from '@pravega-stream-tools/base';
import type { Blobs } from '../checkpoint/record-codec.ts';
import type { Flow, MergeableState, Sink, Stage } from './flow.ts';

export type StoredStates = ReadonlyMap<string, readonly Uint8Array[]>;
type Kind = 'stage' | 'sink';

export function stagesOf(flow: Flow): Stage[] {
  return [...(flow.stages ?? []), ...(flow.branches ?? []).flatMap(stagesOf)];
}

export function sinksOf(flow: Flow): Sink[] {
  return [...(flow.sinks ?? []), ...(flow.branches ?? []).flatMap(sinksOf)];
}

/** The states of a flow's stages and sinks, under the names that the log stores them by. */
export class FlowStates {
  readonly #states = new Map<string, MergeableState>();

  constructor(flow: Flow, deadLetterSink: Sink | undefined) {
    this.#add('stage', stagesOf(flow));
    this.#add('sink', [...sinksOf(flow), ...(deadLetterSink ? [deadLetterSink] : [])]);
  }

  get hasStageState(): boolean {
    return this.#select('stage').length > 0;
  }

  /** Stored states that no stage or sink claims. The next snapshot drops them. */
  unclaimed(stored: StoredStates): string[] {
    return [...stored.keys()].filter((name) => !this.#states.has(name));
  }

  merge(stored: StoredStates, kind?: Kind): void {
    for (const [name, state] of this.#select(kind)) {
      for (const bytes of stored.get(name) ?? []) state.merge(bytes);
    }
  }

  takeChanges(kind?: Kind): Blobs {
    const changes = new Map<string, Uint8Array>();
    for (const [name, state] of this.#select(kind)) {
      const bytes = state.takeChanges();
      if (bytes) changes.set(name, bytes);
    }
    return changes;
  }

  snapshot(): Blobs {
    return new Map([...this.#states].map(([name, state]) => [name, state.snapshot()]));
  }

  #select(kind: Kind | undefined): [string, MergeableState][] {
    return [...this.#states].filter(([name]) => kind === undefined || name.startsWith(`${kind}:`));
  }

  #add(kind: Kind, parts: readonly (Stage | Sink)[]): void {
    const names = new Set<string>();
    for (const { name, state } of parts) {
      if (names.has(name))
        throw new UsageError(`Two ${kind}s are named ${JSON.stringify(name)}. Give each its own name.`);
      names.add(name);
      if (state) this.#states.set(`${kind}:${name}`, state);
    }
  }
}
