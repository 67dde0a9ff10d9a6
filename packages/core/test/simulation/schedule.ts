// One seeded life of a job: the real engine, source, deduplication, file sink and log, with trouble at every step.

import { resolveSettings, silentReporter, TakenOverError } from '@pravega-stream-tools/base';
import { lineFormat, TextLines } from '@pravega-stream-tools/formats';
import { MemoryStorage } from '@pravega-stream-tools/storage';
import { joinJob } from '../../src/engine/job-membership.ts';
import { purgeJob } from '../../src/engine/purge.ts';
import { absentSource } from '../../src/engine/source.ts';
import { runSubtask } from '../../src/engine/subtask.ts';
import { fileOutputIn, fileOutputOptions } from '../../src/sinks/files/file-output.ts';
import { segmentSource } from '../../src/sources/stream/segment-source.ts';
import { createDedupStages } from '../../src/stages/dedup.ts';
import { Drift } from './drift.ts';
import { storageSeenBy, TransactionalOutput } from './outputs.ts';
import { StatePlaces } from './state-places.ts';
import { KEYS, SimulatedStream } from './stream.ts';
import { SimulatedTable } from './table.ts';
import { SimulatedProcess, World } from './world.ts';

const TROUBLED_MS = 8_000;
const LAST_RUN_LIMIT_MS = 600_000;
const NO_FAULTS = { crash: 0, freeze: 0, lostReply: 0 };
const upTo = (count) => Array.from({ length: count }, (_, index) => index);

class Schedule {
  problems = [];
  #processes = [];
  #sent = upTo(KEYS).map(() => []);
  #badEvents = [];
  /** The generations that were purged. After each, the job copies the stream again. */
  #purged = new Set();

  /** `sabotage` may change each process's engine, to show that the checks notice. */
  constructor(seed, sabotage) {
    const world = new World(seed);
    this.world = world;
    this.sabotage = sabotage;
    this.stream = new SimulatedStream(world);
    this.storage = new MemoryStorage({ canRetarget: world.chance(0.6) });
    this.#watchForPurges();
    this.transactional = new TransactionalOutput(world);
    this.sinks = world.pick([['files'], ['files'], ['stream'], ['files', 'stream'], ['stream', 'files']]);
    this.deduplicates = world.chance(0.6);
    const speciality = world.pick(['none', 'none', 'purges', 'moves', 'losses']);
    this.purges = speciality === 'purges';
    this.places = new StatePlaces(world, this.storage, speciality === 'moves');
    /** The store drops staged files, and either knows it or leaves the operator to ask for a replay. */
    this.losses = speciality === 'losses' ? world.pick(['lost', 'missing']) : undefined;
    const maxPartSize = this.losses ? '50' : '1MiB';
    this.fileSettings = resolveSettings(fileOutputOptions, { output: 'unused', bucketFormat: 'ss', maxPartSize });
    this.drift = seed % 3 === 0 ? new Drift(world) : undefined;
    // Purges are left to the other sinks, whose order shows where each began.
    if (seed % 10 === 1 && !this.purges) {
      this.table = new SimulatedTable(world);
      this.sinks = this.sinks.map((kind) => (kind === 'files' || this.sinks.length === 1 ? 'table' : kind));
    }
    this.intervalMs = world.pick([150, 400, 1000]);
    this.parallelism = 1 + world.below(3);
    this.faults = {
      crash: world.pick([0, 0.002, 0.01]),
      freeze: world.pick([0, 0.004]),
      lostReply: world.pick([0, 0.01]),
    };
  }

  async run() {
    const { world } = this;
    const atRandomTimes = (count, action) => {
      for (let i = 0; i < count; i++) world.after(world.below(TROUBLED_MS), action);
    };
    this.#deploy(this.parallelism);
    atRandomTimes(40, () => this.#produce());
    atRandomTimes(world.below(5), () => this.stream.scale());
    atRandomTimes(2 + world.below(4), () => this.#operate());
    if (this.purges) atRandomTimes(world.below(2), () => void this.#purge());
    atRandomTimes(world.below(12), () => this.transactional.expireOpenTransactions());
    if (this.storage.canRetarget) atRandomTimes(world.below(4), () => this.#takeAName());
    if (this.places.moves) atRandomTimes(1 + world.below(5), () => void this.#move());
    if (this.losses) atRandomTimes(2 + world.below(6), () => this.#loseAFileSoon());
    if (this.table) atRandomTimes(2 + world.below(4), () => void this.#maintain());
    if (this.table) atRandomTimes(world.below(3), () => this.#loseAFileSoon(this.table.storage, 'missing'));
    await world.runUntil(() => false, TROUBLED_MS + world.below(3000));

    // Whatever is still frozen wakes during the last run, or never.
    for (const process of this.#processes) process.dead ||= !process.hasFenced || world.chance(0.5);
    this.storage.beforePublish = undefined;
    if (this.table) this.table.storage.beforePublish = undefined;
    await this.places.settle();
    await this.#finish();
    for (const process of this.#processes) process.dead = true;
    await this.#finish();
    await this.#check();
  }

  #produce() {
    const { world } = this;
    const key = world.below(KEYS);
    const sent = this.#sent[key];
    if (this.deduplicates && world.chance(0.1)) {
      this.#badEvents.push(`bad event ${this.#badEvents.length}`);
      this.stream.append(key, this.#badEvents.at(-1));
    } else if (this.deduplicates && sent.length > 0 && world.chance(0.3)) {
      this.stream.append(key, world.pick(sent));
    } else {
      sent.push(JSON.stringify({ key, counter: sent.length }));
      this.stream.append(key, sent.at(-1));
    }
  }

  #operate() {
    const { world } = this;
    const victim = world.pick(this.#processes);
    const action = world.pick(['rescale', 'rescale', 'stale start', 'overlap', 'overlap', 'kill', 'stop']);
    world.note(action);
    if (action === 'rescale') this.parallelism = 1 + world.below(4);
    if (action === 'kill') victim.dead = true;
    if (action === 'stop') victim.stop.abort();
    if (action === 'overlap') victim.freeze(world.below(5000));
    if (action === 'rescale' && this.purges) world.after(world.below(200), () => void this.#purge());
    this.#deploy(action === 'stale start' ? 1 + world.below(4) : this.parallelism);
  }

  /** As `state purge` does, it knows the job's sinks, but neither its source nor its stages. */
  async #purge() {
    const process = new SimulatedProcess(this.world, { ...this.faults, crash: this.world.pick([0, 0.02]) });
    this.#processes.push(process);
    const engine = this.#engineFor(process, false);
    const createFlow = () => ({ sinks: engine.createFlow().sinks });
    await purgeJob(this.sabotage({ ...engine, source: absentSource, createFlow })).catch((error) => {
      if (error.code !== 'replay-needed') this.problems.push(`failed: ${error.stack}`);
    });
    process.dead = true;
  }

  async #move() {
    const process = new SimulatedProcess(this.world, { ...this.faults, crash: this.world.pick([0, 0.01]) });
    this.#processes.push(process);
    await this.places.move(process).catch((error) => this.problems.push(`failed: ${error.stack}`));
    process.dead = true;
    this.#deploy(this.parallelism);
  }

  async #maintain() {
    const process = new SimulatedProcess(this.world, { ...this.faults, crash: this.world.pick([0, 0.01]) });
    this.#processes.push(process);
    await this.table.maintain(process).catch((error) => {
      // The file that is lost may be upkeep's own.
      if (!/could not put .* in place/.test(error.message)) this.problems.push(`failed: ${error.stack}`);
    });
    process.dead = true;
  }

  /** Loses one of the next few files that are about to be published. */
  #loseAFileSoon(storage = this.storage, outcome = this.losses) {
    let spared = this.world.below(4);
    storage.beforePublish = ({ handle }) => {
      if (spared-- === 0) storage.lose(handle, outcome);
    };
  }

  #watchForPurges() {
    const createExclusive = this.storage.createExclusive.bind(this.storage);
    this.storage.createExclusive = async (path, bytes) => {
      const created = await createExclusive(path, bytes);
      if (created && path.includes('/job/job/') && bytes.includes('"phase":"purged"')) {
        this.#purged.add(/"generation":(\d+)/.exec(bytes.toString())[1]);
        this.world.note('purge');
      }
      return created;
    };
  }

  /** Somebody else writes a file under a name that the job has staged. */
  #takeAName() {
    const path = this.world.pick([...this.storage.staging.values()])?.path;
    if (!path || this.storage.files.has(path)) return;
    this.storage.files.set(path, Buffer.alloc(0));
    this.world.note('name taken');
  }

  #deploy(parallelism) {
    const { world } = this;
    const bounded = world.chance(0.15);
    const groups = world.chance(0.5) ? [upTo(parallelism)] : upTo(parallelism).map((subtask) => [subtask]);
    for (const subtasks of groups) void this.#start({ parallelism, subtasks, bounded }, this.faults);
  }

  async #finish() {
    const { world } = this;
    const parallelism = 1 + world.below(3);
    let outcome: string | undefined;
    const runToEnd = async () => {
      const request = { parallelism, subtasks: upTo(parallelism), bounded: true, runId: `last at ${world.now}` };
      do outcome = await this.#start(request, NO_FAULTS);
      while (outcome === 'taken over');
    };
    void runToEnd();
    const ended = await world.runUntil(() => outcome === 'done' || outcome === 'failed', world.now + LAST_RUN_LIMIT_MS);
    if (!ended) this.problems.push('stuck: the last run did not end');
    world.now++;
  }

  async #start(request, faults) {
    const process = new SimulatedProcess(this.world, faults);
    this.#processes.push(process);
    const engine = this.sabotage(this.#engineFor(process, request.bounded));
    try {
      const assignment = await joinJob(engine, { ...request, log: silentReporter.log });
      if (!assignment) return 'done';
      process.hasFenced = true;
      await Promise.all(request.subtasks.map((subtask) => runSubtask(engine, assignment, subtask)));
      return 'done';
    } catch (error) {
      if (this.places.excuses(error)) return 'refused';
      if (!(error instanceof TakenOverError)) this.problems.push(`failed: ${error.stack}`);
      this.world.note('taken over');
      return error instanceof TakenOverError ? 'taken over' : 'failed';
    } finally {
      process.dead = true;
    }
  }

  #engineFor(process, bounded) {
    const { clock } = process;
    const environment = { ...silentReporter, jobName: 'job', memoryBytes: 2 ** 26 };
    const output = fileOutputIn(storageSeenBy(this.storage, process), this.fileSettings, environment, clock.now);
    const warn = (message) => message.includes('not in its published files') && this.world.note('partial replay');
    const log = { ...silentReporter.log, warn };
    const dedup = this.deduplicates ? { keyFieldNames: ['key'], counterFieldName: 'counter' } : {};
    const createTableSink = this.table?.sinkFor(process, environment);
    const createSink = (kind) =>
      kind === 'table'
        ? createTableSink()
        : kind === 'files'
          ? output.createSink(this.drift?.format() ?? lineFormat(new TextLines(), false))
          : this.transactional.sinkFor(process, kind);
    return {
      source: segmentSource({
        stream: this.stream.seenBy(process),
        start: 'head',
        end: bounded ? 'tail' : undefined,
        onTruncation: 'stop',
        readAheadBytes: 2 ** 20,
        clock,
      }),
      ...this.places.storesFor(process),
      createFlow: () => ({ stages: createDedupStages(dedup), sinks: this.sinks.map(createSink) }),
      createDeadLetterSink: output.createDeadLetterSink,
      checkpointIntervalMs: this.intervalMs,
      onError: 'dead-letter',
      onUnknownOutcome: this.losses === 'missing' ? 'replay' : 'stop',
      stop: process.stop.signal,
      clock,
      observe: () => ({ ...silentReporter, log, notify: () => {} }),
    };
  }

  /** The lines of the files whose path matches, in the order in which the files appeared. */
  #linesOf(pattern) {
    const files = [...this.storage.files].filter(([path]) => pattern.test(path));
    return files.flatMap(([, bytes]) => bytes.toString().split('\n').slice(0, -1));
  }

  async #check() {
    for (const sink of this.sinks) {
      // Folders are published side by side, so order holds within each.
      const folders = [...new Set([...this.storage.files.keys()].map((path) => path.split('/')[0]))].sort();
      const inFolders = folders
        .filter((name) => !name.startsWith('_'))
        .flatMap((name) => this.#linesOf(new RegExp(`^${name}/part-`)));
      const events =
        sink === 'files' ? inFolders : sink === 'table' ? await this.table.events() : this.transactional.committed;
      // A file that is written again appears after those that followed it.
      if (sink === 'table' || (sink === 'files' && this.losses))
        events.sort((a, b) => JSON.parse(a).counter - JSON.parse(b).counter);
      this.#sent.forEach((sent, key) => {
        this.#compare(
          `key ${key} in ${sink}`,
          this.#sinceLastPurge(
            events.filter((event) => JSON.parse(event).key === key),
            sent,
          ),
          sent,
        );
      });
    }
    const letters = this.#linesOf(/^_dead-letters\//).map((line) => atob(JSON.parse(line).eventBase64));
    const copies = (letter) => letters.filter((each) => each === letter).length;
    const tooOften = letters.some((letter) => copies(letter) > 1 + this.#purged.size);
    this.#compare('dead letters', (tooOften ? letters : [...new Set(letters)]).sort(), this.#badEvents.toSorted());
    // A purge lets the job choose its types again.
    if (this.drift && this.#purged.size === 0) this.problems.push(...this.drift.problems);
    this.table?.noteLostCommits();
    if (this.table?.hasStagedJobFiles) this.problems.push('untidy: staged files are left in the table');
    if (this.storage.staging.size > 0) this.problems.push(`untidy: ${this.storage.staging.size} staged files are left`);
  }

  /** Leaves out, for each purge, one earlier copy of a key's first events. */
  #sinceLastPurge(found, sent) {
    let rest = found;
    for (const _ of this.#purged) {
      const again = rest.indexOf(sent[0], 1);
      if (again > 0 && rest.slice(0, again).every((event, index) => event === sent[index])) rest = rest.slice(again);
    }
    return rest;
  }

  #compare(what, found, expected) {
    if (found.join() === expected.join()) return;
    const lost = expected.some((event) => !found.includes(event));
    const kind = lost ? 'lost' : found.length > expected.length ? 'repeated' : 'reordered';
    this.problems.push(`${kind}: ${what} has ${found.join()} in place of ${expected.join()}`);
  }
}

/** Returns what went wrong, which should be nothing, and what trouble the job met. */
export async function runSchedule(seed, sabotage = (engine) => engine) {
  const schedule = new Schedule(seed, sabotage);
  await schedule.run();
  return { problems: schedule.problems, happened: schedule.world.happened };
}

/** Runs the schedules of `count` seeds, and throws with the first seed that fails. */
export async function runSchedules(firstSeed, count) {
  const total = {};
  for (let seed = firstSeed; seed < firstSeed + count; seed++) {
    const { problems, happened } = await runSchedule(seed);
    if (problems.length > 0) {
      throw new Error(`Seed ${seed} failed; repeat it with "npm run soak -- 1 ${seed}".\n${problems.join('\n')}`);
    }
    for (const [what, times] of Object.entries(happened)) total[what] = (total[what] ?? 0) + times;
  }
  return total;
}
