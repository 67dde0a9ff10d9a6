import { ByteBuffer, type EventBatch, type StageContext } from '@pravega-stream-tools/base';
import { COMMA, MINUS, NEWLINE, PLUS, QUOTE, RETURN, SPACE, TAB } from '../json/ascii.ts';
import { skipNumber } from '../json/scanner.ts';
import { pushBase64 } from '../json/value-text.ts';
import type { Column } from '../rows/column.ts';
import { type Omissions, writtenColumns } from '../rows/omitted-fields.ts';
import { NullColumn } from '../rows/record-column.ts';
import type { RowDecoder } from '../rows/row-decoder.ts';
import { branchingWriter, jsonWriter, plainText, type SlotWriter } from '../rows/row-json.ts';
import { ScalarColumn } from '../rows/scalar-column.ts';
import type { LineWriter } from './line-format.ts';

const APOSTROPHE = 0x27;
const SEMICOLON = 0x3b;
const EQUALS = 0x3d;
const AT_SIGN = 0x40;

/** A semicolon or tab is quoted too: a spreadsheet may split at it, and run what follows. */
const NEEDS_QUOTES = new Uint8Array(256);
for (const byte of [COMMA, QUOTE, NEWLINE, RETURN, SEMICOLON, TAB]) NEEDS_QUOTES[byte] = 1;

export interface CsvSettings {
  readonly csvHeader: boolean;
  readonly csvEscapeFormulas: boolean;
}

function isFormula(bytes: Uint8Array, start: number, end: number): boolean {
  if (start < end && (bytes[start] === TAB || bytes[start] === RETURN)) return true;
  let at = start;
  while (at < end && bytes[at]! <= SPACE) at++;
  const first = at < end ? bytes[at] : 0;
  if (first === EQUALS || first === AT_SIGN || first === PLUS) return true;
  return first === MINUS && skipNumber(bytes, at, end) !== end;
}

/** RFC 4180: a line for each row and a cell for each top-level field. */
export class CsvLines implements LineWriter {
  readonly header: Uint8Array | undefined;
  private readonly decoder: RowDecoder;
  private readonly cells: readonly SlotWriter[];
  private readonly escapesFormulas: boolean;
  private readonly scratch = new ByteBuffer();
  private formulas = 0;

  constructor(decoder: RowDecoder, { csvHeader, csvEscapeFormulas }: CsvSettings, omissions?: Omissions) {
    const { fields } = writtenColumns(decoder.root, omissions);
    this.decoder = decoder;
    this.escapesFormulas = csvEscapeFormulas;
    this.header = csvHeader ? Buffer.from(`${fields.map(({ name }) => name).join(',')}\r\n`) : undefined;
    // A lone null would make a blank line, which many parsers drop.
    const forNull = fields.length === 1 ? '""' : '';
    this.cells = fields.map(({ column }) => branchingWriter(column, forNull, (each) => this.cellWriter(each)));
  }

  *write(batch: EventBatch, lines: ByteBuffer, context: StageContext): Iterable<number> {
    for (const rows of this.decoder.decode(batch, context)) {
      this.formulas = 0;
      this.writeRows(rows, lines);
      this.scratch.release();
      if (this.formulas > 0) context.count('formulasEscaped', this.formulas);
      yield rows;
    }
  }

  private writeRows(rows: number, lines: ByteBuffer): void {
    const { cells } = this;
    for (let row = 0; row < rows; row++) {
      for (let i = 0; i < cells.length; i++) {
        if (i > 0) lines.pushByte(COMMA);
        cells[i]!(row, lines);
      }
      lines.pushAscii('\r\n');
    }
  }

  private cellWriter(column: Column): SlotWriter {
    if (column instanceof NullColumn) return () => {};
    if (!(column instanceof ScalarColumn)) return this.throughScratch(jsonWriter(column));
    const textOf = plainText(column);
    if (textOf) return (slot, out) => out.pushAscii(textOf(slot));
    const { values } = column;
    if (column.type.kind !== 'bytes') {
      return (slot, out) => this.pushText(values, column.startOf(slot), column.startOf(slot + 1), out);
    }
    return this.throughScratch((slot, out) =>
      pushBase64(values.bytes, column.startOf(slot), column.startOf(slot + 1), out),
    );
  }

  private throughScratch(write: SlotWriter): SlotWriter {
    return (slot, out) => {
      this.scratch.length = 0;
      write(slot, this.scratch);
      this.pushText(this.scratch, 0, this.scratch.length, out);
    };
  }

  private pushText({ bytes, view }: ByteBuffer, start: number, end: number, out: ByteBuffer): void {
    const neutralises = this.escapesFormulas && isFormula(bytes, start, end);
    let plainEnd = start;
    while (plainEnd < end && NEEDS_QUOTES[bytes[plainEnd]!] === 0) plainEnd++;
    // Quotes tell empty text from null.
    const isQuoted = plainEnd < end || start === end;
    if (isQuoted) out.pushByte(QUOTE);
    if (neutralises) {
      out.pushByte(APOSTROPHE);
      this.formulas++;
    }
    out.pushRange(view, start, plainEnd);
    for (let at = plainEnd; at < end; at++) {
      if (bytes[at] === QUOTE) out.pushByte(QUOTE);
      out.pushByte(bytes[at]!);
    }
    if (isQuoted) out.pushByte(QUOTE);
  }
}
