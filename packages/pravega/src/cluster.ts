import type { Controller } from './controller/controller.ts';
import type { Lifetime } from './lifetime.ts';
import type { SegmentStores } from './store/segment-stores.ts';

/** The inner parts of a client, shared by everything that it hands out. */
export interface Cluster {
  readonly label: string;
  readonly lifetime: Lifetime;
  readonly controller: Controller;
  readonly stores: SegmentStores;
}
