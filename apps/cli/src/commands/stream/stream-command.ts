import { createInterface } from 'node:readline/promises';
import { JobError, type Json, type Options, option, type Settings, UsageError } from '@pravega-stream-tools/base';
import { clusterOptions, openCluster, resolveStreamName } from '@pravega-stream-tools/core';
import type { PravegaClient, Stream } from '@pravega-stream-tools/pravega';
import type { Command, Invocation } from '@pravega-stream-tools/runtime';
import { withToolEnvironment } from '../tool-environment.ts';

const sharedOptions = {
  json: option.toggle({ help: 'Prints the result as one line of JSON.', default: 'false' }),
  ...clusterOptions,
} as const;

export const confirmationOptions = {
  yes: option.toggle({ help: 'Goes ahead without asking.', default: 'false' }),
} as const;

/** A command's result, for programs and for people. */
export interface Report {
  readonly json: Json;
  readonly text: string;
}

export interface ClusterInvocation<O extends Options> extends Omit<Invocation<O>, 'settings'> {
  readonly settings: Settings<O> & Settings<typeof sharedOptions>;
  readonly client: PravegaClient;
}

type Description<O extends Options> = Pick<Command<O>, 'name' | 'summary' | 'examples' | 'options'>;

/** A command that talks to one cluster and prints a report. */
export function clusterCommand<const O extends Options>(
  description: Description<O> & { readonly operands: string },
  act: (invocation: ClusterInvocation<O>) => Promise<Report>,
): Command {
  return {
    ...description,
    options: { ...description.options, ...sharedOptions },
    async run(invocation) {
      const settings = invocation.settings as ClusterInvocation<O>['settings'];
      try {
        const { json, text } = await withToolEnvironment(invocation, async (environment) => {
          return act({ ...invocation, settings, client: await openCluster(settings, 'Pravega cluster', environment) });
        });
        const output = settings.json ? JSON.stringify(json) : text;
        if (output) process.stdout.write(`${output}\n`);
      } catch (cause) {
        if (!invocation.signal.aborted) throw cause;
        const message = 'Interrupted. What had already been sent to the cluster may still take effect.';
        throw new JobError('interrupted', message, { cause });
      }
    },
  };
}

/** A command whose operand names one stream. */
export function streamCommand<const O extends Options>(
  description: Description<O>,
  act: (stream: Stream, invocation: ClusterInvocation<O>) => Promise<Report>,
): Command {
  return clusterCommand({ ...description, operands: 'STREAM' }, (invocation) => {
    const { operands, client, settings } = invocation;
    if (operands.length !== 1) {
      throw new UsageError(
        `Name one stream, as in: stream-tools stream ${description.name} ${description.examples[0]}`,
      );
    }
    return act(client.stream(resolveStreamName(operands[0]!, settings.scope)), invocation);
  });
}

/** Returns only if the user agrees to `action`, which is a verb and its object. */
export async function confirm(
  action: string,
  { settings, signal }: { settings: { yes: boolean; controller: string }; signal: AbortSignal },
): Promise<void> {
  if (settings.yes) return;
  const warning = `This will ${action}, on ${settings.controller}. It cannot be undone.`;
  if (!process.stdin.isTTY)
    throw new UsageError(`${warning} There is no terminal to ask on, so give --yes to go ahead.`);
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  // Ctrl-C and Ctrl-D close the interface, and leave the question open.
  const closed = new Promise<string>((resolve) => terminal.once('close', () => resolve('')));
  const answer = await Promise.race([
    terminal.question(`${warning} Go ahead? [y/N] `, { signal }).catch(() => ''),
    closed,
  ]);
  terminal.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw new JobError('not-confirmed', 'Nothing was changed.');
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
