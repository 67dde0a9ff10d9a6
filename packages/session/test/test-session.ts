import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { option, silentReporter } from '@pravega-stream-tools/base';
import { type TestContext, vi } from 'vitest';
import { startSession } from '../src/api/session-server.ts';
import { connectToSession } from '../src/session-client.ts';

const options = {
  'input-pin': option.text({ help: '', secret: true, fallbacks: ['pin'] }),
  transform: option.text({ help: '', fallbacks: ['udf'] }),
};

export const program = {
  script: join(import.meta.dirname, 'fixtures/scripted-job.js'),
  kinds: [
    { name: 'scripted', options },
    { name: 'run', options },
  ],
};

export const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 50 });

export async function temporaryFolder({ onTestFinished }: TestContext) {
  const folder = await mkdtemp(join(tmpdir(), 'session-test-'));
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
  return folder;
}

/** A server of scripted jobs that lasts as long as the test. */
export async function testSession(context: TestContext, { caFile, ...overrides } = {}) {
  const folder = overrides.folder ?? (await temporaryFolder(context));
  const problems = [];
  const server = await startSession({
    ...{ program, folder, host: '127.0.0.1', port: 0, allowModules: false, stopTimeoutMs: 60_000, restartDelayMs: 20 },
    log: { ...silentReporter.log, error: (message) => problems.push(message) },
    ...overrides,
  });
  context.onTestFinished(() => server.close());
  const token = (await readFile(server.tokenFile, 'utf8')).trim();
  const client = await connectToSession({ folder, caFile });
  return {
    ...{ folder, server, token, client, problems },
    submit: (name, parameters = {}, more = {}) => client.submit({ name, job: 'scripted', parameters, ...more }),
    request: (method, path, body, headers = {}) =>
      fetch(new URL(path, server.url), {
        method,
        body: typeof body === 'object' ? JSON.stringify(body) : body,
        headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json', ...headers },
      }),
    /** Waits until the job is in the state, and `also` holds. */
    until: (name, state, also = (_job) => true) =>
      eventually(async () => {
        const job = await client.inspect(name);
        if (job.state !== state || !also(job)) throw new Error(`Still ${JSON.stringify(job)}`);
        return job;
      }),
    log: async (name) => (await client.logs(name, 2000)).map(({ text }) => text).join('\n'),
  };
}
