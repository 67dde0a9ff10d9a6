import { describe } from 'vitest';
import { storageContract } from './contract.ts';
import { SET_UPS } from './set-ups.ts';

describe.concurrent.each(SET_UPS)('%s', (_, setUp) => storageContract(setUp));
