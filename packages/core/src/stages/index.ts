export { createDedupStages, dedupOptions } from './dedup.ts';
