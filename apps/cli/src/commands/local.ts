import { once } from 'node:events';
import { JobError, option } from '@pravega-stream-tools/base';
import { defineCommand } from '@pravega-stream-tools/runtime';
import { PRAVEGA_VERSION, StandaloneError, startPravega } from '@pravega-stream-tools/standalone';

const DEFAULT_PORT = 9090;
const LOG_LINES_SHOWN = 10;

export const localCommand = defineCommand({
  name: 'local',
  summary: 'Runs an in-memory Pravega for trying things, until it is interrupted. It needs Java and Maven.',
  examples: ['', '--port 9191 --heap 8GiB'],
  options: {
    port: option.integer({
      help: "The controller's port. It listens on every interface.",
      default: String(DEFAULT_PORT),
      example: '9191',
      min: 1,
      max: 65535,
    }),
    heap: option.size({
      help: "Bound on the server's Java heap, which holds every stored event.",
      default: '4GiB',
      example: '8GiB',
      min: 512 * 1024 * 1024,
    }),
  },
  async run({ settings, log, signal }) {
    const server = await startPravega({
      port: settings.port,
      heap: `${Math.floor(settings.heap / 1024 ** 2)}m`,
      onDownload: () => log.info(`Downloading Pravega ${PRAVEGA_VERSION} with Maven: about 110 MB, this once.`),
      signal,
    }).catch((error: unknown) => {
      if (signal.aborted) return undefined;
      throw error instanceof StandaloneError ? new JobError('local-server', error.message, { cause: error }) : error;
    });
    if (!server) return;

    log.warn(
      `The controller listens on every interface, with no password: anyone who can reach port ${server.port} can change or delete its streams.`,
    );
    const flag = server.port === DEFAULT_PORT ? '' : ` Give other commands --controller ${server.controllerUri}.`;
    log.info(`Pravega ${PRAVEGA_VERSION} is ready.${flag} Ctrl-C stops it, and nothing is kept.`);
    process.stdout.write(`${server.controllerUri}\n`);

    if (!signal.aborted) await Promise.race([server.exited, once(signal, 'abort')]);
    await server.stop();
    if (signal.aborted) return;
    const lastWords = server.log().trimEnd().split('\n').slice(-LOG_LINES_SHOWN).join('\n');
    throw new JobError(
      'local-server',
      `Pravega stopped by itself. If it ran out of memory, start it with a larger --heap. Its log ends:\n${lastWords}`,
    );
  },
});
