// Holds an object store's answer to the range and the version that were asked for.
import { RingscanError } from '../core/errors.ts';
import type { Pin } from '../core/storage.ts';

export interface RangeHeaders {
  /** What changes whenever the object is written: its ETag, or its generation. */
  readonly version?: string;
  readonly contentRange?: string;
  readonly contentLength?: number;
}

export function overwritten(path: string): RingscanError {
  return new RingscanError(
    'CONFLICT',
    `Cannot read ${path}: it was overwritten while it was being read. Try again, as a new job.`,
  );
}

/** Gives the size of the whole object, if the answer tells it. */
export function checkRange(path: string, headers: RangeHeaders, offset: number, pin: Pin): number | undefined {
  const { version, contentRange, contentLength } = headers;
  if ((pin.etag ??= version) !== version) throw overwritten(path);
  const [, start = 0, size = contentRange ? undefined : contentLength] =
    /^bytes (\d+)-(?:-?\d+)\/(?:(\d+)|\*)$/.exec(contentRange ?? '') ?? [];
  if (Number(start) !== offset)
    throw new RingscanError(
      'READ_FAILED',
      `Cannot read ${path}: it was asked for from byte ${offset}, and came from byte ${start}. The server, and any proxy before it, must honour Range.`,
    );
  return (pin.bytes = size === undefined ? undefined : Number(size));
}
