import type { StoredJob } from '../../checkpoint/stored-job.ts';
import { SegmentGraph } from './segment-graph.ts';
import { asSegmentPosition, asStoredCut } from './segment-position.ts';
import { type Cut, type SegmentedStream, type SegmentId, segmentOwner } from './segmented-stream.ts';

export interface StreamProgress {
  /** Bytes not yet published, by subtask. */
  readonly lagBytes: readonly number[];
  /** Everything before this cut is published. */
  readonly publishedCut: Cut;
}

/** The segments that were sealed together with this one, and those that replaced them. */
function scalingOf(graph: SegmentGraph, segment: SegmentId): { sealed: Set<SegmentId>; created: Set<SegmentId> } {
  const [sealed, created] = [new Set([segment]), new Set<SegmentId>()];
  for (const each of sealed) {
    for (const successor of graph.successorsOf(each)) {
      created.add(successor);
      for (const predecessor of graph.predecessorsOf(successor)) sealed.add(predecessor);
    }
  }
  return { sealed, created };
}

/** Moves the start cut forward one whole scaling at a time, so that it covers every key exactly once. */
function publishedSegments(graph: SegmentGraph, start: SegmentId[], { positions }: StoredJob): Set<SegmentId> {
  const cut = new Set(start);
  for (const segment of cut) {
    const { sealed, created } = scalingOf(graph, segment);
    if (created.size === 0 || ![...sealed].every((each) => cut.has(each) && positions[each]?.finished)) continue;
    for (const each of sealed) cut.delete(each);
    for (const each of created) cut.add(each);
  }
  return cut;
}

/** Holds a job's stored positions against its input stream. */
export async function measureProgress(stream: SegmentedStream, stored: StoredJob): Promise<StreamProgress> {
  const start = asStoredCut(stored.job.start);
  const graph = new SegmentGraph(stream, Object.keys(start));
  await graph.refresh();
  const offsetOf = (segment: SegmentId): bigint => {
    const position = stored.positions[segment];
    return BigInt((position ? asSegmentPosition(position.at) : start[segment])?.offset ?? 0);
  };

  const lagBytes = stored.subtasks.map(() => 0);
  for (const segment of lagBytes.length > 0 ? graph.segments : []) {
    const extent = stored.positions[segment]?.finished ? undefined : await stream.extent(segment);
    if (extent) lagBytes[segmentOwner(segment, lagBytes.length)]! += Number(extent.end - offsetOf(segment));
  }
  const segments = [...publishedSegments(graph, Object.keys(start), stored)];
  return { lagBytes, publishedCut: new Map(segments.map((segment) => [segment, offsetOf(segment)])) };
}
