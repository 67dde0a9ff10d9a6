export type { ByteOutput, FileEncoder, FileFormat } from './format.ts';
