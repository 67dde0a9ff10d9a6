import { createHash } from 'node:crypto';
import { nameOf, STAGING_FOLDER } from '../shared/paths.ts';
import type { Bucket, Upload } from './bucket.ts';

/** An open upload, and the name under which its path is claimed. */
export interface Claim {
  readonly name: string;
  readonly upload: Upload;
}

/**
 * A claim is kept in small objects named `_staging/<hash of the path>[.<kind>].<staging name>`. A stored format.
 *
 * - `reserved`, whose name states no kind, is written before the upload opens. Version 0.1 had no other.
 * - `open` names the upload, and is there until the claim is dropped.
 * - `refused`, `trying-<random>` and `lost` are notes on attempts to complete it: see `Attempts`.
 */
export type MarkerKind = 'reserved' | 'open' | 'refused' | `trying-${string}` | 'lost';

/** What every kind of marker holds. A stored format. */
export interface Marker {
  readonly version: 1;
  readonly path: string;
  readonly uploadId?: string;
}

/** What the paths of all markers that claim `path` start with. */
export function markersOf(path: string): string {
  return `${STAGING_FOLDER}/${createHash('sha256').update(path).digest('hex').slice(0, 32)}.`;
}

export function markerPath(path: string, name: string, kind: MarkerKind): string {
  return `${markersOf(path)}${kind === 'reserved' ? '' : `${kind}.`}${name}`;
}

export function parseMarkerPath(marker: string): { name: string; kind: MarkerKind } {
  const parts = nameOf(marker).split('.');
  return { name: parts.at(-1)!, kind: parts.length > 2 ? (parts[1] as MarkerKind) : 'reserved' };
}

export function markerBytes(path: string, uploadId?: string): Buffer {
  return Buffer.from(JSON.stringify({ version: 1, path, uploadId } satisfies Marker));
}

/** The markers that a claim has now. */
export async function markerKindsOf(bucket: Bucket, { name, upload }: Claim): Promise<MarkerKind[]> {
  const kinds: MarkerKind[] = [];
  let from: string | undefined;
  do {
    const page = await bucket.list(markersOf(upload.path), from);
    const markers = page.files.map(({ path }) => parseMarkerPath(path));
    kinds.push(...markers.filter((marker) => marker.name === name).map(({ kind }) => kind));
    from = page.next;
  } while (from !== undefined);
  return kinds;
}
