import { closestName, counted, type EventBatch, type Logger } from '@pravega-stream-tools/base';

/** With this many events there is no need to wait for a checkpoint. */
const ENOUGH_EVENTS = 10_000;
/** Limits on the search for a name to suggest. */
const MAX_SAMPLED_EVENTS = 100;
const MAX_SAMPLED_BYTES = 256 * 1024;
const MAX_KNOWN_PATHS = 2000;

/** Warns once of each bucket field that none of the first events has, since its name is probably misspelt. */
export class AbsentFields {
  readonly #unseen: Set<string>;
  readonly #log: Logger;
  readonly #knownPaths = new Set<string>();
  #events = 0;

  constructor(paths: readonly string[], log: Logger) {
    this.#unseen = new Set(paths);
    this.#log = log;
  }

  see(path: string): void {
    this.#unseen.delete(path);
  }

  /** Counts events that have been given a folder, and so are JSON objects. */
  count(events: EventBatch): void {
    if (this.#unseen.size === 0) return;
    const { bytes, starts, ends } = events;
    for (let i = 0; i < Math.min(events.count, MAX_SAMPLED_EVENTS - this.#events); i++) {
      if (ends[i]! - starts[i]! <= MAX_SAMPLED_BYTES) this.#learn(bytes.toString('utf8', starts[i], ends[i]));
    }
    this.#events += events.count;
  }

  warnIfSure(): void {
    if (this.#events >= ENOUGH_EVENTS) this.warn();
  }

  warn(): void {
    if (this.#events === 0) return;
    for (const path of this.#unseen) {
      const others = [...this.#knownPaths].filter((known) => known !== path);
      const likely = others.find((known) => known.endsWith(`.${path}`)) ?? closestName(path, others);
      this.#log.warn(
        `The bucket field ${JSON.stringify(path)} has no value in the first ${counted(this.#events, 'event')}, so the folder for it is __HIVE_DEFAULT_PARTITION__. ` +
          (likely === undefined ? 'Check --bucketFieldNames.' : `Did you mean ${JSON.stringify(likely)}?`),
      );
    }
    this.#unseen.clear();
    this.#knownPaths.clear();
  }

  #learn(json: string): void {
    const visit = (object: object, prefix: string): void => {
      for (const [key, value] of Object.entries(object)) {
        if (this.#knownPaths.size >= MAX_KNOWN_PATHS || Array.isArray(value)) continue;
        if (value !== null && typeof value === 'object') visit(value, `${prefix}${key}.`);
        else this.#knownPaths.add(prefix + key);
      }
    };
    try {
      visit(JSON.parse(json), '');
    } catch {
      // The scanner may take spellings that JSON.parse does not, and a suggestion can do without that event.
    }
  }
}
