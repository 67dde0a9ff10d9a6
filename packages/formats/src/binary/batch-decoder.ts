import {
  counted,
  type EventBatch,
  eventAt,
  formatBytes,
  JobError,
  payloadBytes,
  type StageContext,
  selectEvents,
} from '@pravega-stream-tools/base';
import { OPEN_OBJECT } from '../json/ascii.ts';
import { jsonProblem } from '../json/scanner.ts';
import { JsonWriter, type ValueReader } from './json-writer.ts';
import { Undecodable, Wire } from './wire.ts';

const MAX_BATCH_JSON_BYTES = 1024 ** 3;
const MAX_PATH_NAMES = 10;
/** A guess at how much larger JSON is, which saves growing the buffer in many steps. */
const USUAL_GROWTH = 3;

/** Headers that writers put before a value, by their first bytes in hex. */
const HEADERS: readonly (readonly [start: RegExp, origin: string, avroBytes: number, protobufBytes: number])[] = [
  [/^c301/, "Avro's single-object encoding", 10, 0],
  [/^00/, "Confluent's schema registry", 5, 6],
  [/^01/, "Pravega's schema registry", 5, 5],
];

export interface Decoding {
  readonly format: 'Avro' | 'protobuf';
  readonly read: ValueReader;
  readonly headerBytes: number;
  readonly bytesInBase64: boolean;
}

/** Turns binary events into JSON. */
export class BatchDecoder {
  private readonly decoding: Decoding;
  private readonly wire = new Wire();
  private readonly json: JsonWriter;

  constructor(decoding: Decoding) {
    this.decoding = decoding;
    this.json = new JsonWriter(decoding.bytesInBase64);
  }

  decode(batch: EventBatch, { reject }: StageContext): EventBatch {
    const { json } = this;
    const [starts, ends, kept] = [0, 1, 2].map(() => new Uint32Array(batch.count)) as [
      Uint32Array,
      Uint32Array,
      Uint32Array,
    ];
    let count = 0;
    json.release();
    json.eventStart = 0;
    json.reserve(Math.min(payloadBytes(batch) * USUAL_GROWTH, MAX_BATCH_JSON_BYTES / 64));
    for (let index = 0; index < batch.count; index++) {
      const start = json.length;
      const fault = this.append(batch.bytes, batch.starts[index]!, batch.ends[index]!, this.decoding.headerBytes);
      if (fault) {
        reject(batch, index, this.explain(fault, eventAt(batch, index)));
        continue;
      }
      if (json.length > MAX_BATCH_JSON_BYTES) throw tooMuchJson(batch.locate(index));
      starts[count] = start;
      ends[count] = json.length;
      kept[count++] = index;
    }
    const events = count === batch.count ? batch : selectEvents(batch, kept.subarray(0, count));
    return {
      bytes: json.take(),
      starts: starts.subarray(0, count),
      ends: ends.subarray(0, count),
      count,
      locate: (index) => events.locate(index),
      decodedFrom: { events },
    };
  }

  /** Appends the JSON of one whole event, or nothing. */
  private append(bytes: Buffer, start: number, end: number, headerBytes: number): Undecodable | undefined {
    const { wire, json } = this;
    json.eventStart = json.length;
    try {
      wire.open(bytes, start, end).take(headerBytes);
      this.decoding.read(wire, json);
      if (wire.at < end) throw new Undecodable(`has ${counted(end - wire.at, 'byte')} left after its last field`);
      json.checkSize();
      return undefined;
    } catch (fault) {
      if (!(fault instanceof Undecodable)) throw fault;
      json.length = json.eventStart;
      return fault;
    }
  }

  private decodesAfter(headerBytes: number, event: Buffer): boolean {
    const fault = this.append(event, 0, event.length, headerBytes);
    this.json.length = this.json.eventStart;
    return !fault;
  }

  private explain({ path, problem }: Undecodable, event: Buffer): string {
    const { format } = this.decoding;
    const subject = path.length === 0 ? 'it' : `the field "${path.slice(0, MAX_PATH_NAMES).join('.')}"`;
    const cause = this.likelyCause(event);
    const fault = event.length === 0 ? 'it is empty' : `${subject} ${problem}`;
    return `the event is not ${format} of this schema: ${fault}${cause ? `; ${cause}` : ''}`;
  }

  private likelyCause(event: Buffer): string | undefined {
    const { format, headerBytes } = this.decoding;
    if (event[0] === OPEN_OBJECT && !jsonProblem(event, 0, event.length)) return 'it is JSON, so drop --eventFormat';
    const start = event.toString('hex', 0, 4);
    if (start === '4f626a01') return 'it is an Avro container file, and not one value';
    const [, origin, avroBytes, protobufBytes] = HEADERS.find(([pattern]) => pattern.test(start)) ?? [];
    const length = format === 'Avro' ? avroBytes : protobufBytes;
    if (length && length !== headerBytes && this.decodesAfter(length, event)) {
      return `it seems to have the header of ${origin}, which --eventHeaderBytes ${length} passes over`;
    }
    // Many a sound Avro value starts with 0 or 1, but few with as many zeros as a schema's id has.
    if (headerBytes === 0 && /^(c301|0[01]00[0-9a-f]{4})/.test(start)) {
      return `it starts like the header of ${origin}, so check the schema and --eventHeaderBytes`;
    }
    return undefined;
  }
}

function tooMuchJson(place: string): JobError {
  return new JobError(
    'event-too-large',
    `The events that were read together with the one at ${place} make more than ${formatBytes(MAX_BATCH_JSON_BYTES)} of JSON. Check the schema, or decode them in a pipeline.`,
  );
}
