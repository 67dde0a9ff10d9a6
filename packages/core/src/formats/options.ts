import { option } from '@pravega-stream-tools/base';

const recordOptions = {
  avroSchema: option.text({
    help: 'The Avro schema of the events, as JSON or as base64 of the JSON.',
    example: `'{"type":"record","name":"Reading","fields":[{"name":"sensorId","type":"int"}]}'`,
  }),
  avroSchemaFile: option.text({ help: 'A file that holds the Avro schema of the events.', example: 'reading.avsc' }),
  flatten: option.toggle({
    help: 'Write a row for each element of the top-level arrays, and repeat the other fields.',
    default: 'false',
  }),
  logOutputRecords: option.toggle({ help: 'Also log each row that is written, as JSON.', default: 'false' }),
};

export const parquetOptions = {
  ...recordOptions,
  compression: option.choice(['snappy', 'zstd', 'gzip', 'none'], {
    help: 'How the pages of a Parquet file are compressed.',
    default: 'snappy',
    example: 'zstd',
  }),
  parquetDictionary: option.toggle({
    help: 'Store columns that have few distinct values as dictionaries.',
    default: 'true',
  }),
};

export const textFormatOptions = {
  format: option.choice(['text', 'csv', 'base64'], {
    help: 'What a line holds: an event as it is, its fields by the Avro schema, or the event in base64.',
    default: 'text',
    example: 'csv',
  }),
  compression: option.choice(['none', 'gzip'], { help: 'How files are compressed.', default: 'none', example: 'gzip' }),
  ...recordOptions,
  csvHeader: option.toggle({ help: 'Start each CSV file with the names of the fields.', default: 'false' }),
  csvEscapeFormulas: option.toggle({
    help: 'Put an apostrophe before a CSV text cell that a spreadsheet would run as a formula.',
    default: 'true',
  }),
};
