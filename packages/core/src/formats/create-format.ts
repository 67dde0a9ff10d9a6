import { UsageError } from '../errors.ts';
import type { Settings } from '../options/option.ts';
import type { FileFormat } from './format.ts';
import type { textFormatOptions } from './options.ts';
import { base64Lines, TextLines } from './text/event-lines.ts';
import { lineFormat } from './text/line-format.ts';

export async function createTextFormat(settings: Settings<typeof textFormatOptions>): Promise<FileFormat> {
  if (settings.format === 'csv') throw new UsageError('--format csv is not available in this build.');
  return lineFormat(settings.format === 'text' ? new TextLines() : base64Lines, settings.compression === 'gzip');
}
