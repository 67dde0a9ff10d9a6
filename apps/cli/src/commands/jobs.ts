import { setTimeout as sleep } from 'node:timers/promises';
import { option, printable, UsageError } from '@pravega-stream-tools/base';
import { type Command, type CommandGroup, defineCommand, type Invocation } from '@pravega-stream-tools/runtime';
import type { SessionClient } from '@pravega-stream-tools/session';
import { accessOf, accessOptions } from './session-options.ts';

const FOLLOW_INTERVAL_MS = 500;
const MAX_LINES = 2000;

const json = option.toggle({ help: 'Prints JSON, as the REST API gives it.', default: 'false' });
const sessionPackage = (): Promise<typeof import('@pravega-stream-tools/session')> =>
  import('@pravega-stream-tools/session');

async function connect({ settings, signal }: Invocation<typeof accessOptions>): Promise<SessionClient> {
  return (await sessionPackage()).connectToSession({ ...accessOf(settings), signal });
}

function nameIn(operands: readonly string[]): string {
  if (operands.length !== 1 || !operands[0]) throw new UsageError('Name one job. "stream-tools jobs list" shows them.');
  return operands[0];
}

function print(text: string): undefined {
  process.stdout.write(`${text}\n`);
}

/** A command that changes one job and says what came of it. */
function change(name: string, summary: string, act: (client: SessionClient, job: string) => Promise<string>): Command {
  return defineCommand({
    name,
    summary,
    operands: 'NAME',
    examples: ['sensors'],
    options: accessOptions,
    async run(invocation) {
      const job = nameIn(invocation.operands);
      return print(await act(await connect(invocation), job));
    },
  });
}

const list = defineCommand({
  name: 'list',
  summary: 'Lists the jobs with their state and progress.',
  examples: ['--json', '--rest.address https://jobs.example.com --rest.port 8443'],
  options: { json, ...accessOptions },
  async run(invocation) {
    const jobs = await (await connect(invocation)).list();
    return print(invocation.settings.json ? JSON.stringify({ jobs }) : (await sessionPackage()).formatJobs(jobs));
  },
});

const inspect = defineCommand({
  name: 'inspect',
  summary: "Shows a job's state, counters, parameters and last checkpoints.",
  operands: 'NAME',
  examples: ['sensors'],
  options: { json, ...accessOptions },
  async run(invocation) {
    const name = nameIn(invocation.operands);
    const job = await (await connect(invocation)).inspect(name);
    return print(invocation.settings.json ? JSON.stringify(job) : (await sessionPackage()).formatJob(job));
  },
});

const logs = defineCommand({
  name: 'logs',
  summary: "Prints the end of a job's log and output.",
  operands: 'NAME',
  examples: ['sensors', 'sensors --follow'],
  options: {
    lines: option.integer({ help: 'How many of the last lines to print.', default: '200', min: 1, max: MAX_LINES }),
    follow: option.toggle({ help: 'Keeps printing new lines until interrupted.', default: 'false' }),
    ...accessOptions,
  },
  async run(invocation) {
    const { settings, signal } = invocation;
    const name = nameIn(invocation.operands);
    const client = await connect(invocation);
    const { formatLogLine } = await sessionPackage();
    let lastSeq: number | undefined;
    try {
      for (let limit = settings.lines; ; limit = MAX_LINES) {
        const lines = await client.logs(name, limit, lastSeq);
        for (const line of lines) print(formatLogLine(line));
        lastSeq = lines.at(-1)?.seq ?? lastSeq;
        if (!settings.follow) return undefined;
        await sleep(FOLLOW_INTERVAL_MS, undefined, { signal });
      }
    } catch (error) {
      if (signal.aborted) return undefined;
      throw error;
    }
  },
});

const page = defineCommand({
  name: 'page',
  summary: "Prints a link that opens the session's page. The link holds the token.",
  examples: ['--sessionDir /var/lib/stream-tools/session'],
  options: accessOptions,
  run: async (invocation) => print((await connect(invocation)).pageLink()),
});

export const jobsCommands: CommandGroup = {
  name: 'jobs',
  summary: 'Lists, inspects, stops and starts the jobs of a session server, by default your own on this machine.',
  commands: [
    list,
    inspect,
    logs,
    change('stop', 'Stops a job after a last checkpoint, and waits for it.', async (client, name) => {
      const { state, lastExit } = await client.stop(name);
      return `${name}: ${state}. ${printable(lastExit?.message ?? '')}`.trim();
    }),
    change('start', 'Starts a job again from its last checkpoint.', async (client, name) => {
      return `${name}: ${(await client.start(name)).state}.`;
    }),
    change(
      'remove',
      'Stops a job and forgets it and its log. Its output and checkpoints stay.',
      async (client, name) => {
        await client.remove(name);
        return `${name}: removed.`;
      },
    ),
    page,
  ],
};
