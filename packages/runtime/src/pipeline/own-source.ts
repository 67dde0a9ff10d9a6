import { isDeepStrictEqual } from 'node:util';
import { formatBytes, JobError, type Logger, UsageError } from '@pravega-stream-tools/base';
import type { Positions, Source, SourceContext, SourceItem } from '@pravega-stream-tools/core';
import { describeError } from '../modules/user-code.ts';
import { valueBatch } from './evaluation.ts';
import { gather } from './gather.ts';

/** Of a position's JSON, which every checkpoint stores. */
const MAX_POSITION_LENGTH = 64 * 1024;

export interface ReadContext {
  /** From 0 to `parallelism - 1`. Each subtask calls `read` for its own share. */
  readonly subtask: number;
  readonly parallelism: number;
  /** Aborts when the job stops. Pass it to whatever waits. */
  readonly signal: AbortSignal;
  readonly log: Logger;
}

type Sequence<T> = AsyncIterable<T> | Iterable<T>;

export interface CustomSource<T> {
  /** Names the input. State that was stored under another name is refused. */
  readonly name: string;
  read(context: ReadContext): Sequence<T>;
}

export interface ResumableSource<T, Position> {
  /** Names the input. State that was stored under another name is refused. */
  readonly name: string;
  /** The position of a subtask that has read nothing. Positions are stored as JSON. */
  readonly start: Position;
  /** Gives what follows `position`, each value with the position to go on from after it. */
  read(context: ReadContext & { readonly position: Position }): Sequence<{ value: T; position: Position }>;
}

/** Stored formats. */
type Start = { readonly v: 1; readonly parallelism: number };
type Progress = { readonly v: 1; readonly count: number; readonly position?: string };

type Item = { readonly value: unknown; readonly position?: string };
type Settings = { readonly parallelism: number; readonly onUnknownOutcome: string };

function progressIn(positions: Positions, subtask: number): Progress {
  const progress = (positions[subtask]?.at ?? { v: 1, count: 0 }) as Progress;
  if (progress.v === 1) return progress;
  throw new JobError(
    'state-version',
    "The source's position has a format that this version cannot read. Run the version that wrote it, or a newer one.",
  );
}

function startAsText(own: CustomSource<unknown>): string {
  const { start } = own as { start?: unknown };
  try {
    const text = JSON.stringify(start);
    if (isDeepStrictEqual(JSON.parse(text), start)) return text;
  } catch {
    // A bigint or nothing at all, which the message below covers.
  }
  throw new UsageError(`The source "${own.name}" needs a start that is plain JSON. Give a bigint or a date as text.`);
}

/** As text, and at once, since the source may go on changing the object that it gave. */
function positionedItem(given: unknown): Item {
  const { value, position } = (given ?? {}) as Item;
  const text = JSON.stringify(position);
  if (text === undefined) throw new Error('it must yield { value, position }');
  if (text.length > MAX_POSITION_LENGTH) throw new Error(`its position is over ${formatBytes(MAX_POSITION_LENGTH)}`);
  return { value, position: text };
}

function sizeOf({ value, position = '' }: Item): number {
  return position.length + (typeof value === 'string' || value instanceof Uint8Array ? value.length : 0);
}

/** The engine's side of a user's source. Each subtask is one split. */
export function ownSource(own: CustomSource<unknown>, keepsPosition: boolean, settings: Settings): Source {
  if (!own?.name || typeof own.read !== 'function') {
    throw new UsageError('A source of your own needs a name and a read function.');
  }
  const start = keepsPosition ? startAsText(own) : undefined;
  const identity = `the source ${JSON.stringify(own.name)}`;

  async function* itemsFrom(from: Progress, to: Progress | undefined, context: SourceContext): AsyncGenerator<Item> {
    const { subtask, parallelism, signal, log } = context;
    let { count } = from;
    try {
      const resumption = start === undefined ? {} : { position: JSON.parse(from.position ?? start) as unknown };
      for await (const given of own.read({ subtask, parallelism, signal, log, ...resumption })) {
        yield keepsPosition ? positionedItem(given) : { value: given };
        if (++count === to?.count) return;
      }
    } catch (error) {
      if (error instanceof JobError) throw error;
      throw new JobError('source-failed', `Reading ${identity} failed: ${describeError(error)}.`, { cause: error });
    }
  }

  /** Goes on only if the operator accepts the loss. */
  function cannotRepeat(why: string, log: Logger): void {
    const problem = `A sink lost its part of the last checkpoint, and ${identity} ${why}.`;
    if (settings.onUnknownOutcome !== 'skip') {
      throw new JobError('cannot-replay', `${problem} Start once with --onUnknownOutcome skip to go on without them.`);
    }
    log.warn(`${problem} That sink may lack events.`);
  }

  function checkParallelism(context: SourceContext): void {
    const [first, { parallelism }] = [(context.start as Start).parallelism, context];
    if (first === parallelism) return;
    throw new UsageError(
      `The positions of ${identity} belong to --parallelism ${first}, and cannot be shared out among ${parallelism} ` +
        `subtasks. Go back to --parallelism ${first}, or start from the beginning under another --jobName.`,
    );
  }

  return {
    identity: keepsPosition ? identity : `${identity} (no position)`,
    drainsOnStop: !keepsPosition,
    resolveStart: async (): Promise<Start> => ({ v: 1, parallelism: settings.parallelism }),
    ownerOf: (split, parallelism) => Number(split) % parallelism,
    async *read(context): AsyncGenerator<SourceItem> {
      const { subtask, until, log } = context;
      let progress = progressIn(context.positions, subtask);
      const to = until && progressIn(until, subtask);
      if (to?.count === progress.count) return;
      if (keepsPosition) checkParallelism(context);
      else if (to) return cannotRepeat('cannot give those events again', log);
      else if (progress.count > 0) log.info(`Unless the job stopped cleanly, ${identity} has lost what it gave last.`);

      for await (const items of gather(itemsFrom(progress, to, context), sizeOf, context.signal)) {
        const first = progress.count;
        const { position } = items.at(-1)!;
        progress = { v: 1, count: first + items.length, ...(position !== undefined && { position }) };
        const locate = (index: number): string => `value ${first + index} of ${identity} in subtask ${subtask}`;
        const values = items.map(({ value }) => value);
        yield { batch: valueBatch(values, locate), positions: { [subtask]: { at: progress } } };
      }
      if (to && (to.count !== progress.count || to.position !== progress.position)) {
        cannotRepeat('did not reach the same position when it was read again', log);
      }
    },
  };
}
