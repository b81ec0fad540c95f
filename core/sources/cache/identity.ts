// What tells an SSTable from another that later takes its name.
import type { Storage } from '../../storage.ts';
import { StoredFile } from '../backup/files.ts';
import { componentPath, type Descriptor } from '../backup/sstable/descriptor.ts';
import { hashOf } from './entry.ts';

const DIGEST_BYTES = 32;
const SMALL_BYTES = 64 * 1024;
/** Without a digest, a file can only be told by all of its data, which each query would have to read. */
const MOST_UNDIGESTED_BYTES = 4 * 1024 * 1024;

/** Data.db holds times only as distances from those in Statistics.db, so both count. Undefined if it costs too much. */
export async function identityOf(storage: Storage, file: Descriptor): Promise<string | undefined> {
  const { sizes } = file;
  const whole = (component: string): Promise<Buffer> =>
    new StoredFile(storage, componentPath(file, component), sizes[component]!).whole();
  const digest = Buffer.alloc(DIGEST_BYTES);
  const [statistics, digestBytes] = await Promise.all([
    whole('Statistics.db'),
    storage.read(componentPath(file, 'Digest.crc32'), 0, digest),
  ]);
  if (sizes['Data.db']! <= (digestBytes ? SMALL_BYTES : MOST_UNDIGESTED_BYTES))
    return hashOf(statistics, await whole('Data.db'));
  return digestBytes ? hashOf(statistics, digest) : undefined;
}
