import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PravegaClient } from '@pravega-stream-tools/pravega';
import { runToEnd, startJob, uniqueScope, waitFor } from '@pravega-stream-tools/testkit';
import { onTestFinished } from 'vitest';
import { stringify } from 'yaml';

export function valuesFile(folder: string, name: string, values: object): string {
  const path = join(folder, `${name}.yaml`);
  writeFileSync(path, stringify(values));
  return path;
}

/** The built `stream-tools session`, and its user's commands, with `home` as that user's home folder. */
export async function startSessionProcess(home: string, flags = {}) {
  const options = { env: { HOME: home } };
  const server = startJob('session', { 'rest.port': 0, restartDelayMs: 50, ...flags }, options);
  onTestFinished(async () => void (await server.stop()));
  const url = new URL(/http\S+(?=,)/.exec((await server.waitForLog(/The session is at/)).msg)[0]);
  const jobs = async (...args: string[]) => (await runToEnd(['jobs', ...args], {}, options)).stdout;
  const link = (await jobs('page')).trim();
  const headers = { authorization: `Bearer ${link.split('#token=')[1]}` };
  return {
    ...{ server, url, link, jobs },
    submit: (file: string, more = {}, cwd?: string) =>
      startJob(['submit', file], { 'rest.address': 'localhost', 'rest.port': url.port, ...more }, { ...options, cwd })
        .exited,
    /** Waits until the check holds for the job, and gives the job. */
    until(name: string, check: (job) => unknown) {
      let job: unknown;
      return waitFor(
        () => `${check} in ${JSON.stringify(job)}\n${server.stderr}`,
        async () => {
          job = await (await fetch(new URL(`/jobs/${name}`, url), { headers })).json();
          return check(job) && job;
        },
      );
    },
  };
}

export async function newStream(controller: string) {
  const client = new PravegaClient({ controller });
  onTestFinished(() => client.close());
  const name = { scope: uniqueScope(), stream: 'events' };
  await client.stream(name).ensure();
  const writer = client.stream(name).writer();
  return {
    name: `${name.scope}/${name.stream}`,
    async write(events: readonly string[]) {
      for (const event of events) await writer.write(Buffer.from(event), 'key');
      await writer.flush();
    },
  };
}
