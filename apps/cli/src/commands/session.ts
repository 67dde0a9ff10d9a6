import { once } from 'node:events';
import { option, UsageError } from '@pravega-stream-tools/base';
import { defineCommand } from '@pravega-stream-tools/runtime';
import { jobProgram } from './job-commands.ts';
import { sessionDir } from './session-options.ts';

export const sessionCommand = defineCommand({
  name: 'session',
  summary: 'Serves a REST API and a page, and keeps the jobs submitted to it running on this machine.',
  examples: [
    '--rest.port 8081',
    '--rest.port 8443 --rest.bind-address 0.0.0.0 --tlsCertFile session.crt --tlsKeyFile session.key',
  ],
  options: {
    'rest.port': option.integer({ help: 'The port to listen on; 0 takes any free one.', default: '8081', max: 65535 }),
    'rest.bind-address': option.text({ help: 'The address to listen on.', default: '127.0.0.1', example: '0.0.0.0' }),
    sessionDir,
    tlsCertFile: option.text({ help: 'Serves HTTPS with this PEM certificate chain.', example: 'session.crt' }),
    tlsKeyFile: option.text({ help: "The certificate's unencrypted PEM key.", example: 'session.key' }),
    allowModules: option.toggle({
      help: 'Accepts pipelines and transforms, and so lets whoever has the token run any code as this user.',
      default: 'false',
    }),
    restartDelayMs: option.integer({
      help: 'The wait before a failed job is restarted. It doubles with each failure in a row, up to a minute.',
      default: '1000',
      min: 1,
      max: 60_000,
    }),
    stopTimeoutMs: option.integer({
      help: 'How long a job may take over its last checkpoint before it is killed.',
      default: '60000',
      max: 600_000,
    }),
  },
  async run({ settings, log, signal }) {
    const { tlsCertFile: certFile, tlsKeyFile: keyFile, 'rest.bind-address': host } = settings;
    if ((certFile === undefined) !== (keyFile === undefined)) {
      throw new UsageError('TLS needs both --tlsCertFile and --tlsKeyFile.');
    }
    if (!host) throw new UsageError('--rest.bind-address is empty. To listen on every address, give 0.0.0.0.');
    const { startSession } = await import('@pravega-stream-tools/session');
    const server = await startSession({
      ...settings,
      program: jobProgram,
      log,
      folder: settings.sessionDir,
      host,
      port: settings['rest.port'],
      tls: certFile !== undefined && keyFile !== undefined ? { certFile, keyFile } : undefined,
    });
    log.info(`The session is at ${server.url.origin}, and its token in ${server.tokenFile}.`);
    log.info('"stream-tools jobs page" prints a link to its page.');
    if (!signal.aborted) await once(signal, 'abort');
    log.info('Stopping each job after a last checkpoint. They carry on when the session is started again.');
    await server.close();
    return undefined;
  },
});
