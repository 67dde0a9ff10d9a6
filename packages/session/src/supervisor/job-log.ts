import { appendFile, rename } from 'node:fs/promises';
import { join } from 'node:path';
import { type LogLine, logLine } from '../model.ts';
import { parseJson, readIfPresent } from '../private-files.ts';

/** How many lines the API can return. The files hold more. */
export const MAX_LOG_LINES = 2000;
export const MAX_LINE_LENGTH = 4096;
/** The log is two files of this size, of which the older is dropped. */
const MAX_FILE_BYTES = 4 * 1024 * 1024;

/** One job's recent output, in memory and on disk. A failing disk costs lines, never the job. */
export class JobLog {
  readonly #file: string;
  readonly #onError: (error: unknown) => void;
  readonly #lines: LogLine[] = [];
  #unwritten: LogLine[] = [];
  #fileBytes = 0;
  #failing = false;
  #writing: Promise<void> | undefined;

  constructor(folder: string, onError: (error: unknown) => void) {
    this.#file = join(folder, 'log.jsonl');
    this.#onError = onError;
  }

  async load(): Promise<void> {
    const older = (await readIfPresent(`${this.#file}.1`)) ?? '';
    const newer = (await readIfPresent(this.#file)) ?? '';
    this.#fileBytes = Buffer.byteLength(newer);
    // Keeps the next line apart from one that a crash cut short.
    if (newer && !newer.endsWith('\n')) await appendFile(this.#file, '\n');
    const texts = `${older}\n${newer}`.split('\n').filter(Boolean).slice(-MAX_LOG_LINES);
    this.#lines.push(...texts.flatMap((text) => logLine.safeParse(parseJson(text)).data ?? []));
  }

  add(level: LogLine['level'], text: string): void {
    // Copied, since a slice would keep the whole of a long line in memory.
    const kept = text.length > MAX_LINE_LENGTH ? `${Buffer.from(text.slice(0, MAX_LINE_LENGTH))}…` : text;
    const line = { seq: (this.#lines.at(-1)?.seq ?? 0) + 1, at: Date.now(), level, text: kept };
    for (const lines of [this.#lines, this.#unwritten]) {
      if (lines.push(line) > MAX_LOG_LINES) lines.shift();
    }
    this.#writing ??= this.#write();
  }

  /** The first `limit` lines past `after`, or else the last `limit` lines. */
  read(limit: number, after?: number): LogLine[] {
    if (after === undefined) return this.#lines.slice(-limit);
    return this.#lines.filter(({ seq }) => seq > after).slice(0, limit);
  }

  async flush(): Promise<void> {
    await this.#writing;
  }

  async #write(): Promise<void> {
    while (this.#unwritten.length > 0) {
      const text = this.#unwritten.map((line) => `${JSON.stringify(line)}\n`).join('');
      this.#unwritten = [];
      try {
        await appendFile(this.#file, text, { mode: 0o600 });
        this.#fileBytes += Buffer.byteLength(text);
        if (this.#fileBytes >= MAX_FILE_BYTES) {
          this.#fileBytes = 0;
          await rename(this.#file, `${this.#file}.1`);
        }
        this.#failing = false;
      } catch (error) {
        if (!this.#failing) this.#onError(error);
        this.#failing = true;
      }
    }
    this.#writing = undefined;
  }
}
