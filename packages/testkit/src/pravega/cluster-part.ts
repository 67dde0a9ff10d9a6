import { type JavaServer, type JavaServerOptions, startJava } from '@pravega-stream-tools/standalone';

/** One process of a cluster. As under Kubernetes, it is started again whenever it ends by itself. */
export class ClusterPart {
  readonly port: number;
  readonly #launch: JavaServerOptions;
  #life: { readonly end: AbortController; readonly over: Promise<void> } | undefined;
  #server: JavaServer | undefined;

  constructor(launch: JavaServerOptions) {
    this.port = launch.port;
    this.#launch = launch;
  }

  /** The end of what its newest process has printed. */
  log(): string {
    return this.#server?.log() ?? '';
  }

  /** Resolves when it listens. It does nothing to a part that has not been killed. */
  async start(): Promise<void> {
    if (this.#life) return;
    const end = new AbortController();
    const starting = startJava({ ...this.#launch, signal: end.signal });
    this.#life = { end, over: this.#supervise(starting, end.signal) };
    this.#server = await starting;
  }

  /** SIGKILL. It stays down until `start`. */
  async kill(): Promise<void> {
    const life = this.#life;
    this.#life = undefined;
    life?.end.abort();
    await life?.over;
  }

  async restart(): Promise<void> {
    await this.kill();
    await this.start();
  }

  /** SIGSTOP. Its connections stay open, and nothing answers on them. */
  freeze(): void {
    process.kill(this.#server!.pid, 'SIGSTOP');
  }

  thaw(): void {
    process.kill(this.#server!.pid, 'SIGCONT');
  }

  async #supervise(first: Promise<JavaServer>, signal: AbortSignal): Promise<void> {
    const killed = new Promise((resolve) => signal.addEventListener('abort', resolve));
    for (let starting = first; ; starting = startJava({ ...this.#launch, signal })) {
      const server = await starting.catch(() => undefined);
      if (server) {
        this.#server = server;
        await Promise.race([server.exited, killed]);
        await server.stop();
      }
      if (signal.aborted) return;
    }
  }
}
