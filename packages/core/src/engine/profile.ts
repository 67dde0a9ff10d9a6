import type { Traits } from '@pravega-stream-tools/base';
import type { JobRecord, Profile } from '../checkpoint/job-journal.ts';
import type { Engine } from './engine.ts';
import { sinksOf, stagesOf } from './flow-states.ts';

const MAX_CHANGES_NAMED = 10;
const MAX_VALUE_LENGTH = 200;
const MAX_FORMER_OUTPUTS = 64;
const SINK = 'sink:';
const OUTPUT = /^--(output|output-stream|iceberg\.table)$/;
const COLUMNS = /^(the (field|order of the columns)|--bucketFieldsInRows)/;

/** What a change means for the job's readers, by the name of the trait. The first match counts. */
const EFFECTS: readonly (readonly [name: RegExp, effect: string])[] = [
  [
    OUTPUT,
    'Events that were published are not written again, so the new output lacks them unless you moved them there.',
  ],
  [/^the sink/, 'A new sink gets only the events from here on, and what an old one wrote stays.'],
  [
    /^the start/,
    'The new start is ignored, and the job goes on from where it was. To use it, run once with --purgeState, or give another --jobName.',
  ],
  [
    COLUMNS,
    'Earlier files keep their columns, so readers of the folder will meet two schemas. Many take the types from one file, and then fail on the others or round their values.',
  ],
  [
    /^--(format|compression|partSuffix|csv)/,
    'Earlier files stay as they are, so readers of the folder will meet two kinds of file.',
  ],
  [
    /^--flatten/,
    'Earlier files keep their rows, so in the folder a row will be an event in some files, and an element of its arrays in others.',
  ],
  [/^--unknownFields/, 'Earlier files stay as they are, and what was dropped from them is not written again.'],
  [/^--deadLetterDir/, 'Earlier dead letters stay where they are.'],
  [/^--bucket/, 'Earlier files stay in their folders, so readers that choose folders by name will miss rows.'],
  [/^the routing key/, "A key's later events may go to another segment, and so be read before its earlier ones."],
  [
    /^the deduplication/,
    'Events are compared only with those from here on, so a duplicate of an earlier event passes.',
  ],
  [/./, 'What was published stays as it is, so readers will see the old results and then the new.'],
];

export interface ProfileChange {
  readonly part: string;
  readonly name: string;
  readonly before: string | undefined;
  readonly after: string | undefined;
}

export function profileOf(engine: Engine): Profile {
  const flow = engine.createFlow();
  const sinks = sinksOf(flow).flatMap(({ name, traits }) => (traits ? [[SINK + name, traits] as const] : []));
  const stages = stagesOf(flow).map(
    ({ name, state, traits }) => traits ?? (state && { [`the state of the stage ${name}`]: '' }),
  );
  const own = [engine.traits, engine.source.traits, ...stages].flatMap((traits) => Object.entries(traits ?? {}));
  return { job: Object.fromEntries(own), ...Object.fromEntries(sinks) };
}

function namesIn(before: object, after: object): string[] {
  return [...new Set([...Object.keys(before), ...Object.keys(after)])];
}

function traitChanges(part: string, before: Traits, after: Traits): ProfileChange[] {
  const changed = namesIn(before, after).filter((name) => before[name] !== after[name]);
  // Another format has other settings and columns, which goes without saying.
  const named = changed.includes('--format') ? changed.filter((name) => name in before && name in after) : changed;
  return named.map((name) => ({ part, name, before: before[name], after: after[name] }));
}

export function changesBetween(before: Profile, after: Profile): ProfileChange[] {
  return namesIn(before, after).flatMap((part) => {
    const [old, now] = [before[part], after[part]];
    if (old && now) return traitChanges(part, old, now);
    const name = `the sink ${JSON.stringify(part.slice(SINK.length))}`;
    return [{ part: 'job', name, before: old && '', after: now && '' }];
  });
}

export function changesOutput(changes: readonly ProfileChange[]): boolean {
  return changes.some(({ name }) => OUTPUT.test(name) || name.startsWith('the sink'));
}

/** The folders that a job wrote to before, with those that these changes add. */
export function formerOutputsAfter(job: JobRecord, changes: readonly ProfileChange[]): string[] | undefined {
  const left = changes.flatMap(({ name, before }) =>
    /^--(output|deadLetterDir)$/.test(name) && before ? [before] : [],
  );
  const all = [...new Set([...(job.formerOutputs ?? []), ...left])].slice(-MAX_FORMER_OUTPUTS);
  return all.length > 0 ? all : undefined;
}

function describeChange({ part, name, before, after }: ProfileChange, namesSinks: boolean): string {
  const subject =
    namesSinks && part.startsWith(SINK) ? `${name} of the sink ${JSON.stringify(part.slice(SINK.length))}` : name;
  const [old, now] = [before, after].map((value) => value?.slice(0, MAX_VALUE_LENGTH));
  if (old === undefined) return `${subject} is new${now ? ` (${now})` : ''}`;
  if (now === undefined) return `${subject} is gone${old ? ` (it was ${old})` : ''}`;
  return `${subject} was ${old || 'empty'} and is now ${now || 'empty'}`;
}

/** One warning that names the changes, and says what readers will see. */
export function describeChanges(changes: readonly ProfileChange[], profile: Profile): string {
  const namesSinks = Object.keys(profile).filter((part) => part.startsWith(SINK)).length > 1;
  const named = changes.slice(0, MAX_CHANGES_NAMED).map((change) => describeChange(change, namesSinks));
  if (changes.length > named.length) named.push(`and ${changes.length - named.length} more`);
  const effects = new Set(changes.map(({ name }) => EFFECTS.find(([pattern]) => pattern.test(name))?.[1]));
  return `The job's settings have changed: ${named.join('; ')}. ${[...effects].join(' ')}`;
}
