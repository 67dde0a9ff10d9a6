import { JobError, mapConcurrently } from '@pravega-stream-tools/base';
import { nameOf, type Storage } from '@pravega-stream-tools/storage';
import { damagedTable } from '../shared/metadata-json.ts';

const HINT = 'metadata/version-hint.text';
/** Hadoop keeps one beside each local file, and distrusts a file that no longer matches it. */
const HINT_CHECKSUM = 'metadata/.version-hint.text.crc';
const FLOORS = 'metadata/kept-from';
const VERSION_NAME = /^v([1-9]\d*)(\.gz)?\.metadata\.json(\.gz)?$/;
/** Raising the floor is a write of its own, so old versions go several at a time. */
const MAX_TRIM_STEP = 10;

export const versionPath = (version: number): string => `metadata/v${version}.metadata.json`;

export interface LatestVersion {
  readonly version: number;
  readonly bytes: Buffer;
  readonly isHinted: boolean;
}

/**
 * The numbered metadata files of a table with no server. Whoever creates the next one has committed.
 *
 * Deleting an old version frees its number, and a frozen instance may wake and create a stray under it. So versions are
 * deleted only below a floor, which is raised first and never lowered: the highest name in a small folder. A version
 * counts only if it is seen not to be below the floor afterwards. No call lists `metadata/`, which grows with the table,
 * unless the hint is of no use.
 */
export class VersionFiles {
  readonly #storage: Storage;

  constructor(storage: Storage) {
    this.#storage = storage;
  }

  async latest(): Promise<LatestVersion | undefined> {
    for (let mustList = false; ; mustList = true) {
      const [hint, floor] = await Promise.all([this.#hint(), this.#floor()]);
      const isListed = mustList || hint === undefined;
      const start = isListed ? (await this.#listed()).reduce((a, b) => Math.max(a, b), 0) : Math.max(hint, floor);
      if (start === 0 && floor === 0) return undefined;
      if (start < floor) throw damagedTable(this.#storage.location, `its versions from ${floor} on are gone`);
      const version = await this.#lastFrom(start);
      const bytes = await this.read(version);
      if (bytes && version >= (await this.#floor())) return { version, bytes, isHinted: hint === version };
    }
  }

  read(version: number): Promise<Buffer | undefined> {
    return this.#storage.read(versionPath(version));
  }

  async has(version: number): Promise<boolean> {
    const paths = [versionPath(version), `metadata/v${version}.gz.metadata.json`];
    const [plain, compressed] = await Promise.all(paths.map((path) => this.#storage.stat(path)));
    if (compressed && !plain) throw this.#compressed();
    return plain !== undefined;
  }

  /** True if it is now part of the table's history. With false it may be so too. `kept` earlier versions stay. */
  async create(version: number, bytes: Buffer, kept: number): Promise<boolean> {
    if (!(await this.#storage.createExclusive(versionPath(version), bytes))) return false;
    const [floor, hint = 0, previous] = await Promise.all([
      this.#floor(),
      this.#hint(),
      version === 1 || this.#storage.stat(versionPath(version - 1)),
    ]);
    // Other engines delete old versions with no floor, but only those that are far behind their hint.
    const isFarBehind = hint > version + kept;
    if (version < floor || (isFarBehind && !previous)) await this.#storage.delete(versionPath(version));
    return version >= floor && previous !== undefined && !isFarBehind;
  }

  /** Some readers trust the hint blindly. Ours may land after a later one, so whoever writes it then looks again. */
  async writeHint(version: number): Promise<void> {
    for (let hinted = 0, latest = version; hinted !== latest; ) {
      hinted = latest;
      await this.#storage.overwrite!(HINT, Buffer.from(String(hinted)));
      if (this.#storage.location.startsWith('/')) await this.#storage.delete(HINT_CHECKSUM);
      latest = await this.#lastFrom(hinted);
      const [floor, isThere] = await Promise.all([this.#floor(), this.#storage.stat(versionPath(latest))]);
      if (latest < floor || !isThere) latest = (await this.latest())?.version ?? hinted;
    }
  }

  /** Deletes all but `kept` of the versions before this one, or leaves a few more for the next time. */
  async trim(version: number, kept: number): Promise<void> {
    const floor = version - kept;
    if (floor <= 1 || floor % Math.min(kept, MAX_TRIM_STEP) !== 0) return;
    await this.#storage.createExclusive(`${FLOORS}/${floor}`, Buffer.from('\n'));
    // An earlier floor stays until the versions above it are gone, so the next trim finishes one that was cut short.
    const earlier = (await this.#floors()).filter((each) => each < floor);
    const from = Math.min(...earlier);
    const old =
      earlier.length > 0
        ? Array.from({ length: floor - from }, (_, index) => from + index)
        : (await this.#listed()).filter((each) => each < floor);
    await mapConcurrently(old, (each) => this.#storage.delete(versionPath(each)));
    await mapConcurrently(earlier, (each) => this.#storage.delete(`${FLOORS}/${each}`));
  }

  async #lastFrom(start: number): Promise<number> {
    let version = start;
    while (await this.has(version + 1)) version++;
    return version;
  }

  async #hint(): Promise<number | undefined> {
    const text = (await this.#storage.read(HINT))?.toString().trim() ?? '';
    return /^[1-9]\d{0,14}$/.test(text) ? Number(text) : undefined;
  }

  async #floor(): Promise<number> {
    return Math.max(0, ...(await this.#floors()));
  }

  async #floors(): Promise<number[]> {
    return (await this.#names(FLOORS, /^\d+$/)).map(Number);
  }

  async #listed(): Promise<number[]> {
    const names = await this.#names('metadata', /^[^.].*\.metadata\.json(\.gz)?$/);
    const matches = names.map((name) => VERSION_NAME.exec(name)).filter((match) => match !== null);
    if (names.length > 0 && matches.length === 0) {
      throw new JobError(
        'table-unsupported',
        `${this.#storage.location} holds a table that belongs to a catalog, as ${names[0]} shows. Give --iceberg.catalog and --iceberg.table instead.`,
      );
    }
    const newest = matches.toSorted((a, b) => Number(a[1]) - Number(b[1])).at(-1);
    if (newest?.[2] ?? newest?.[3]) throw this.#compressed();
    return matches.map((match) => Number(match[1]));
  }

  async #names(folder: string, pattern: RegExp): Promise<string[]> {
    const names: string[] = [];
    for await (const { path } of this.#storage.list(folder, { skip: (name) => !pattern.test(name) })) {
      names.push(nameOf(path));
    }
    return names;
  }

  /** Such a version has another name than ours, so creating either would not exclude the other. */
  #compressed(): JobError {
    return new JobError(
      'table-unsupported',
      `The table at ${this.#storage.location} has compressed metadata. Set its write.metadata.compression-codec to none.`,
    );
  }
}
