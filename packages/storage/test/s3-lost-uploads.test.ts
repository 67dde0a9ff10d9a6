import { describe, vi } from 'vitest';
import { lostUploadTests } from './s3-lost-uploads.ts';

// Most of them wait out the grace for a late object.
vi.setConfig({ maxConcurrency: 10 });

describe.concurrent('on S3Proxy', () => lostUploadTests('s3'));
