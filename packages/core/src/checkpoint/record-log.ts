import type { EntryLog } from './log-store.ts';
import { decodePart, encodeRecord, joinParts, type LogRecord, type RecordPart } from './record-codec.ts';

export interface StoredRecord<R> extends LogRecord<R> {
  /** The id of the record's first entry. */
  readonly id: string;
  readonly size: number;
}

/** Checksummed records of any size on a log of small entries. It remembers how far it has read or written. */
export class RecordLog<R> {
  readonly #entries: EntryLog;
  #lastId: string | undefined;
  /** A record whose writer died or lost the log halfway is never completed, and counts for nothing. */
  #unfinished: { readonly id: string; readonly parts: RecordPart[] } | undefined;

  constructor(entries: EntryLog) {
    this.#entries = entries;
  }

  get location(): string {
    return this.#entries.location;
  }

  get exists(): boolean {
    return this.#lastId !== undefined;
  }

  async readNew(): Promise<StoredRecord<R>[]> {
    const records: StoredRecord<R>[] = [];
    for (const { id, bytes } of await this.#entries.read(this.#lastId)) {
      const part = decodePart(bytes, id, this.location);
      this.#lastId = id;
      if (part.index === 0) this.#unfinished = { id, parts: [] };
      const record = this.#unfinished;
      if (record?.parts.length !== part.index || (record.parts[0] ?? part).recordId !== part.recordId) continue;
      if (record.parts.push(part) < part.count) continue;
      const size = record.parts.reduce((sum, each) => sum + each.body.length, 0);
      records.push({ ...joinParts<R>(record.parts), id: record.id, size });
      this.#unfinished = undefined;
    }
    return records;
  }

  /** Undefined when someone else has appended since the last read or append. */
  async append(record: LogRecord<R>): Promise<StoredRecord<R> | undefined> {
    let firstId: string | undefined;
    let size = 0;
    for (const entry of encodeRecord(record)) {
      const id = await this.#entries.append(this.#lastId, entry);
      if (id === undefined) return undefined;
      this.#lastId = id;
      firstId ??= id;
      size += entry.length;
    }
    return { ...record, id: firstId!, size };
  }

  trimBefore(id: string): Promise<void> {
    return this.#entries.trimBefore(id);
  }
}
