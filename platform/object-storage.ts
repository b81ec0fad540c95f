// A Storage over Google's or Azure's SDK. Their own retries are turned off for the one loop here, which also goes on
// with a body that stalls or ends early.
import { addAbortSignal, type Readable } from 'node:stream';
import { Scope, untilAborted } from '../core/abort.ts';
import { cancelled, type ErrorCode, messageOf, RingscanError } from '../core/errors.ts';
import { retrying } from '../core/retry.ts';
import type { Pin, Storage } from '../core/storage.ts';
import { type Address, bucketAndKey, listObjects, type ObjectPage, type PageStart } from './object-listing.ts';
import { checkRange, type RangeHeaders } from './object-range.ts';

const RETRIES = { attempts: 7, firstMs: 100 };
const STALL_MS = 30_000;
const PASSING_STATUSES = [408, 429, 500, 502, 503, 504];
const NETWORK_CODES =
  /^(E(CONN\w+|PIPE|TIMEDOUT|NOTFOUND|AI_AGAIN|(HOST|NET)UNREACH)|REQUEST_SEND_ERROR|ERR_STREAM_PREMATURE_CLOSE|UND_ERR_\w+|TimeoutError)$/;

export interface Download extends RangeHeaders {
  readonly body: Readable;
}

/** Its requests throw the SDK's errors. */
export interface ObjectService {
  /** Whether a page can begin `after` a key. */
  readonly canLeap: boolean;
  /** Texts that no message may hold. */
  readonly secrets: readonly string[];
  page(within: Address, start: PageStart, signal: AbortSignal): Promise<ObjectPage>;
  download(address: Address, offset: number, bytes: number, signal: AbortSignal): Promise<Download>;
  statusOf(error: unknown): number | undefined;
  /** What the user can do about an error, if the service knows. */
  explain(error: unknown, path: string): RingscanError | Advice | undefined;
}

export type Advice = readonly [code: ErrorCode, advice: string];

/** An answer that began well, or never came. */
class BrokenOff extends Error {}

export function objectStorage(service: ObjectService): Storage {
  const isOfNetwork = (error: unknown): boolean =>
    error instanceof BrokenOff || NETWORK_CODES.test(String((error as NodeJS.ErrnoException).code));
  const isPassing = (error: unknown): boolean =>
    isOfNetwork(error) || PASSING_STATUSES.includes(service.statusOf(error) ?? 0);

  /** It has no `cause`, since an SDK's error holds its request, and so a token. */
  function failure(error: unknown, path: string): RingscanError {
    if (error instanceof RingscanError) return error;
    const explained = service.explain(error, path);
    if (explained instanceof RingscanError) return explained;
    const passing = isOfNetwork(error) ? 'Check the network and the endpoint, and try again.' : 'Try again later.';
    const [code, advice] = explained ?? ['READ_FAILED', isPassing(error) ? passing : ''];
    const [said] = withoutSecrets(messageOf(error), service.secrets).trim().split('\n');
    const reason = said!.replace(/\.\s*$/, '') || `the answer had the status ${service.statusOf(error)}`;
    return new RingscanError(code, `Cannot read ${path}: ${reason}. ${advice}`.trim());
  }

  return {
    list: (folder, only) =>
      listObjects(folder, service.canLeap ? only : undefined, (within, start) =>
        retrying({ ...RETRIES, isPassing }, () =>
          unlessStalled(undefined, (signal) => service.page(within, start, signal)),
        ),
      ).catch((error: unknown) => {
        throw failure(error, folder);
      }),

    async read(path, offset, into, outer, pin: Pin = {}) {
      let count = 0;
      const readRest = async (signal: AbortSignal, onProgress: () => void): Promise<void> => {
        const { body, ...headers } = await service.download(
          bucketAndKey(path),
          offset + count,
          into.length - count,
          signal,
        );
        try {
          // An error that comes before the loop listens is still thrown there.
          addAbortSignal(signal, body).on('error', () => {});
          const size = checkRange(path, headers, offset + count, pin) ?? Infinity;
          const expected = Math.min(into.length, size - offset);
          try {
            for await (const piece of body as AsyncIterable<Buffer>) {
              if (signal.aborted) return;
              count += piece.copy(into, count);
              onProgress();
            }
          } catch (error) {
            if (count < expected) throw new BrokenOff(messageOf(error));
          }
          if (count < expected) throw new BrokenOff(`it ended after ${count} of ${expected} bytes`);
        } finally {
          body.destroy();
        }
      };
      try {
        await retrying({ ...RETRIES, isPassing, signal: outer }, async () => {
          if (count < into.length) await unlessStalled(outer, readRest);
        });
      } catch (error) {
        if (outer?.aborted) throw cancelled(outer);
        const status = service.statusOf(error);
        if (status === 404) return undefined;
        // That one says that the range begins past the end.
        if (status !== 416) throw failure(error, path);
      }
      return count;
    },
  };
}

async function unlessStalled<T>(
  outer: AbortSignal | undefined,
  work: (signal: AbortSignal, onProgress: () => void) => Promise<T>,
): Promise<T> {
  const scope = new Scope(outer);
  const timer = setTimeout(() => scope.abort(), STALL_MS);
  try {
    return await untilAborted(
      work(scope.signal, () => timer.refresh()),
      scope.signal,
    );
  } catch (error) {
    throw scope.signal.aborted && !outer?.aborted ? new BrokenOff(`nothing came for ${STALL_MS / 1000} s`) : error;
  } finally {
    clearTimeout(timer);
    scope.abort();
  }
}

function withoutSecrets(text: string, secrets: readonly string[]): string {
  const spellings = secrets.flatMap((secret) => [secret, encodeURIComponent(secret)]);
  return spellings
    .reduce((rest, secret) => rest.replaceAll(secret, '(hidden)'), text)
    .replace(/(https?:\/\/[^\s?]*)\?\S*/g, '$1')
    .replace(/\bsig=[^\s&;]*/gi, 'sig=(hidden)');
}
