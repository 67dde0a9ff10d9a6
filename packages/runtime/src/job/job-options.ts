import { option } from '@pravega-stream-tools/base';
import { storageOptions } from '@pravega-stream-tools/storage';

/** Each subtask has a thread and a log, and reads the others' logs when the stream scales. */
export const MAX_PARALLELISM = 256;

function parseSubtasks(value: string): number[] | undefined {
  const subtasks = new Set<number>();
  for (const part of value.split(',')) {
    const match = /^(\d+)(?:-(\d+))?$/.exec(part.trim());
    if (!match) return undefined;
    const [first, last] = [Number(match[1]), Number(match[2] ?? match[1])];
    if (first > last || last >= MAX_PARALLELISM) return undefined;
    for (let subtask = first; subtask <= last; subtask++) subtasks.add(subtask);
  }
  return [...subtasks].sort((a, b) => a - b);
}

/** The name becomes part of a path and of a stream's name. */
function parseJobName(value: string): string | undefined {
  return /^[^\p{Cc}/\\]{1,100}$/u.test(value) && !/^\.+$/.test(value) ? value : undefined;
}

export const DEFAULT_CHECKPOINT_INTERVAL_MS = 10_000;
const MAX_TIMER_MS = 2 ** 31 - 1;

/** The options that say where a job's state is. */
export const stateOptions = {
  jobName: option.custom(
    { help: 'Names the job and its stored state.', defaultHelp: "the job's kind", example: 'sensors-to-s3' },
    'a name of at most 100 characters with no slash',
    parseJobName,
  ),
  stateDir: option.text({
    help: 'Keeps the state in a folder named after the job under this path or URL.',
    defaultHelp: 'beside the output',
    example: '/var/lib/stream-tools',
  }),
  onUnknownOutcome: option.choice(['stop', 'replay', 'skip'], {
    help: 'What to do when it cannot be known whether a checkpoint was published: replay may repeat its events, skip may lose them.',
    default: 'stop',
    example: 'replay',
  }),
} as const;

/** The options that every job has. */
export const jobOptions = {
  ...stateOptions,
  checkpointIntervalMs: option.integer({
    help: 'Time between checkpoints. Output appears at each checkpoint.',
    example: '30000',
    min: 1,
    max: MAX_TIMER_MS,
  }),
  checkpointTimeoutMs: option.integer({
    help: 'A checkpoint that takes longer is overdue: the job warns, fails its health check and keeps trying.',
    default: '20000',
    example: '60000',
    min: 1,
    max: MAX_TIMER_MS,
  }),
  enableCheckpoint: option.toggle({
    help: 'When false no state is stored, so every start is a first start and repeats what was copied before.',
    default: 'true',
  }),
  parallelism: option.integer({
    help: 'Number of subtasks.',
    default: '1',
    example: '4',
    min: 1,
    max: MAX_PARALLELISM,
  }),
  subtasks: option.custom(
    { help: 'Runs only these subtasks, leaving the others to other processes.', defaultHelp: 'all', example: '0-3' },
    'numbers and ranges such as 0,1 or 0-3',
    parseSubtasks,
  ),
  runId: option.text({
    help: 'Processes with the same run id share one end cut, however often they restart.',
    env: 'STREAM_TOOLS_RUN_ID',
    example: '2026-12-21',
  }),
  maxMemory: option.size({
    help: 'Bound on the data that the process buffers, shared among its subtasks.',
    default: '256MiB',
    example: '1GiB',
    min: 16 * 1024 * 1024,
  }),
  onError: option.choice(['dead-letter', 'skip', 'fail'], {
    help: 'What to do with an event that cannot be processed.',
    defaultHelp: 'dead-letter',
    example: 'fail',
  }),
  replicas: option.integer({
    help: 'Number of processes that share the job. Each runs the subtasks whose number modulo this is its --replicaIndex.',
    example: '2',
    min: 1,
    max: MAX_PARALLELISM,
  }),
  replicaIndex: option.custom(
    { help: 'Which of --replicas this process is.', env: 'STREAM_TOOLS_REPLICA_INDEX', example: '0' },
    'a number, or a pod name that ends in one',
    (value) => (/^(.*-)?\d{1,6}$/.test(value) ? Number(value.split('-').at(-1)) : undefined),
  ),
  ...storageOptions,
} as const;

/** The options of a job that runs as a process. */
export const processOptions = {
  metricsPort: option.integer({
    help: 'Serves /metrics, /healthz and /readyz on this port.',
    example: '9464',
    max: 65535,
  }),
  metricsHost: option.text({
    help: 'The address that --metricsPort listens on.',
    default: '127.0.0.1',
    example: '0.0.0.0',
  }),
  failIfStopped: option.toggle({
    help: 'Exits 1 when a signal stops the job before its input ends, so that a scheduler runs it again.',
  }),
  checkConfig: option.toggle({ help: 'Checks the settings and exits, without calling any server.' }),
  purgeState: option.toggle({
    help: "Stops any running instance, finishes what it had pending, deletes the job's state and exits.",
  }),
} as const;
