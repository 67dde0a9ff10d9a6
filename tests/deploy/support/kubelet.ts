import { chmodSync, chownSync, existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { waitFor } from '@pravega-stream-tools/testkit';
import { run } from './commands.ts';
import type { ContainerStore } from './containers.ts';
import { type Pod, writeFiles } from './pod.ts';

let started = 0;

/** As in a pod, each file is a link into a hidden folder. */
function project(folder: string, files: Record<string, string>): void {
  writeFiles(join(folder, '..data'), files);
  for (const name of Object.keys(files)) {
    if (!existsSync(join(folder, name))) symlinkSync(join('..data', name), join(folder, name));
  }
}

/** Runs rendered pods with podman, in place of Kubernetes. */
export class Kubelet {
  readonly #store: ContainerStore;
  readonly #folder: string;

  constructor(store: ContainerStore, folder: string) {
    this.#store = store;
    this.#folder = folder;
  }

  /** Where a claim's files are on this machine. */
  claim(name: string): string {
    return join(this.#folder, 'claims', name);
  }

  async start(pod: Pod): Promise<RunningPod> {
    const { spec, container } = pod;
    const { runAsUser, runAsGroup, fsGroup } = spec.securityContext;
    const { readOnlyRootFilesystem, allowPrivilegeEscalation, capabilities } = container.securityContext;
    const name = `pod-${++started}`;
    const volumes = pod.mounts.map(({ mountPath, readOnly, volume, files }) => {
      const claim = volume.persistentVolumeClaim?.claimName;
      const source = claim ? this.claim(claim) : join(this.#folder, name, volume.name);
      mkdirSync(source, { recursive: true });
      if (files) project(source, files);
      chownSync(source, 0, fsGroup);
      chmodSync(source, 0o2775);
      return `--volume=${source}:${mountPath}${readOnly ? ':ro' : ''}`;
    });
    // The pods share this machine's network, so each serves its probes on a loopback address of its own.
    const address = `127.0.0.${started + 1}`;
    await this.#store.podman(
      ...['run', '--detach', '--pull=never', '--network=host', `--name=${name}`, `--user=${runAsUser}:${runAsGroup}`],
      ...[`--read-only=${readOnlyRootFilesystem}`, '--read-only-tmpfs=false', `--cap-drop=${capabilities.drop}`],
      ...(allowPrivilegeEscalation ? [] : ['--security-opt=no-new-privileges']),
      ...volumes,
      ...Object.entries(pod.env).map(([variable, value]) => `--env=${variable}=${value}`),
      container.image,
      ...container.args,
      ...(container.ports ? ['--metricsHost', address] : []),
    );
    return new RunningPod(this.#store, pod, name, address, join(this.#folder, name));
  }
}

export class RunningPod {
  readonly #store: ContainerStore;
  readonly #pod: Pod;
  readonly #name: string;
  readonly #address: string;
  readonly #folder: string;

  constructor(store: ContainerStore, pod: Pod, name: string, address: string, folder: string) {
    this.#store = store;
    this.#pod = pod;
    this.#name = name;
    this.#address = address;
    this.#folder = folder;
  }

  /** The body of a 200 answer, if there is one. */
  async get({ path, port }: { path: string; port: string }): Promise<string | undefined> {
    const { containerPort } = this.#pod.container.ports.find(({ name }) => name === port);
    const response = await fetch(`http://${this.#address}:${containerPort}${path}`).catch(() => undefined);
    const body = await response?.text();
    return response?.ok ? body : undefined;
  }

  /** Waits until all three probes pass. */
  async ready(): Promise<this> {
    for (const probe of ['startupProbe', 'readinessProbe', 'livenessProbe']) {
      await waitFor(probe, () => this.get(this.#pod.container[probe].httpGet)).catch(async (error) => {
        throw new Error(`${error.message}\n${await this.#log()}`);
      });
    }
    return this;
  }

  /** The sum of a metric over the pod's subtasks. */
  async metric(name: string): Promise<number> {
    const text = (await this.get({ path: '/metrics', port: 'metrics' })) ?? '';
    return [...text.matchAll(new RegExp(`^${name}{.*} (\\S+)$`, 'gm'))].reduce((sum, line) => sum + Number(line[1]), 0);
  }

  async exited(): Promise<{ code: number; log: string }> {
    return { code: Number(await this.#store.podman('wait', this.#name)), log: await this.#log() };
  }

  /** SIGTERM, then SIGKILL after the pod's grace period. */
  async stop(): Promise<{ code: number; log: string }> {
    await this.#store.podman('stop', `--time=${this.#pod.spec.terminationGracePeriodSeconds}`, this.#name);
    return this.exited();
  }

  /** Restarts the same container once its mounted files have become those of a newer pod. */
  async restartWithFilesOf(newer: Pod): Promise<this> {
    for (const { volume, files } of newer.mounts) if (files) project(join(this.#folder, volume.name), files);
    await this.#store.podman('start', this.#name);
    return this.ready();
  }

  async #log(): Promise<string> {
    return (await run('podman', ['logs', this.#name], { env: this.#store.env })).stderr;
  }
}
