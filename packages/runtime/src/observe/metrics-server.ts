import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { COUNTERS, type CounterName, JobError, type Logger, messageOf } from '@pravega-stream-tools/base';
import { Counter, collectDefaultMetrics, Gauge, Registry } from 'prom-client';
import type { Monitor, SubtaskHealth } from './monitor.ts';

type Reading = (health: SubtaskHealth) => number | undefined;

function registryOf(monitor: Monitor): Registry {
  const registry = new Registry();
  registry.setDefaultLabels({ job_name: monitor.jobName });
  collectDefaultMetrics({ register: registry });
  const add = (kind: typeof Counter | typeof Gauge, name: string, help: string, read: Reading): void => {
    const collect = (): void => {
      metric.reset();
      for (const [subtask, health] of monitor.subtasks) {
        const value = read(health);
        if (value !== undefined) metric.inc({ subtask }, value);
      }
    };
    const metric = new kind({
      name: `stream_tools_${name}`,
      help,
      labelNames: ['subtask'],
      registers: [registry],
      collect,
    });
  };

  for (const [counter, help] of Object.entries(COUNTERS) as [CounterName, string][]) {
    const name = counter.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    add(Counter, `${name}_total`, help, (health) => health.counted[counter] ?? 0);
  }
  add(Counter, 'checkpoints_total', 'Checkpoints published', (health) => health.checkpointCount);
  add(Gauge, 'lag_bytes', 'Bytes of the input not read yet', (health) => health.lagBytes);
  add(Gauge, 'checkpoint_duration_seconds', 'How long the last checkpoint took', ({ lastDurationMs }) =>
    lastDurationMs === undefined ? undefined : lastDurationMs / 1000,
  );
  add(
    Gauge,
    'checkpoint_age_seconds',
    'Time since a checkpoint last finished or found nothing to do',
    (health) => (Date.now() - health.upToDateAt) / 1000,
  );
  add(Gauge, 'checkpoint_overdue', '1 while a checkpoint has outlasted checkpointTimeoutMs', (health) =>
    Number(monitor.isOverdue(health)),
  );
  return registry;
}

/** Serves `/metrics`, `/healthz` and `/readyz` until the returned function is called. */
export async function serveMetrics(monitor: Monitor, host: string, port: number, log: Logger): Promise<() => void> {
  const registry = registryOf(monitor);
  const answer = async (path: string | undefined): Promise<[status: number, body: string]> => {
    if (path === '/metrics') return [200, await registry.metrics()];
    if (path === '/healthz') return monitor.status().overdue ? [503, 'A checkpoint is overdue.\n'] : [200, 'ok\n'];
    if (path === '/readyz') return monitor.status().ready ? [200, 'ok\n'] : [503, 'The job is starting.\n'];
    return [404, 'Try /metrics, /healthz or /readyz.\n'];
  };
  const server = createServer(async (request, response) => {
    const [status, body] = await answer(request.url?.split('?')[0]);
    response.writeHead(status, { 'content-type': registry.contentType }).end(body);
  });
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const message = `Metrics cannot be served on ${host}:${port}: ${messageOf(error)}. Change --metricsPort or --metricsHost.`;
    throw new JobError('metrics-port', message, { cause: error });
  }
  const metricsPort = (server.address() as AddressInfo).port;
  log.info(`Serving /metrics, /healthz and /readyz on ${host}:${metricsPort}.`, { metricsPort });
  return () => server.close().closeAllConnections();
}
