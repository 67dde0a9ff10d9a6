export { type Clock, systemClock } from './async/clock.ts';
export { mapConcurrently } from './async/concurrently.ts';
export { lazily } from './async/lazily.ts';
export { Backoff, type BackoffPolicy, type RetryOptions, retrying } from './async/retry.ts';
export { abortable, Condition, forwardAbort, Notifier } from './async/waiting.ts';
export { ERROR_CODES, type ErrorCode } from './errors/error-codes.ts';
export { ExitCode, isRetryable, JobError, messageOf, TakenOverError, UsageError } from './errors/errors.ts';
export { BufferPool, inputBuffers, joinInto, outputBuffers } from './memory/buffer-pool.ts';
export { ByteBuffer, viewOf } from './memory/byte-buffer.ts';
export {
  batchOf,
  type EventBatch,
  eventAt,
  originalAt,
  payloadBytes,
  type Reject,
  type StageContext,
  selectEvents,
  sliceEvents,
  undecoded,
} from './memory/event-batch.ts';
export { KEY_SEED, type KeyList, KeyTable } from './memory/key-table.ts';
export { closestName, editDistance } from './options/closest-name.ts';
export { type FlagTable, type FlagTraits, flagTableOf, ownNameOf } from './options/flag-table.ts';
export * as option from './options/kinds.ts';
export { parseList } from './options/list-text.ts';
export { describeLoss, type GivenFlag, type LostValue, mergeFlags, ownNamesLast } from './options/merge-flags.ts';
export {
  fallbackValues,
  type Option,
  type Options,
  optionsByName,
  type Prefixed,
  prefixed,
  resolveSettings,
  type Settings,
  secretNamesOf,
  type Traits,
  unprefixed,
} from './options/option.ts';
export { HIDDEN, SECRET_NAME, Secrets, secretHider, URL_USER_INFO } from './options/secrets.ts';
export {
  addTotals,
  COUNTERS,
  type CounterName,
  type LogFields,
  type Logger,
  type Reporter,
  silentReporter,
  type Totals,
} from './reporting/reporter.ts';
export { VERSION } from './reporting/version.ts';
export { decodeTextFile, toUtf8, UTF8_MARK, utf16Encoding, withoutUtf8Mark } from './text/encoding.ts';
export {
  type ExactJson,
  ExactNumber,
  type ExactObject,
  type Json,
  parseWithBigInts,
  stringifyExact,
} from './text/json.ts';
export { printable, printableBytes } from './text/printable.ts';
export { counted, formatBytes } from './text/quantities.ts';
export { strayNoBreakSpace, type TextRange, withNewlines } from './text/yaml-text.ts';
