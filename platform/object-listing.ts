// Listing a folder of an object store, which knows only keys and gives them a page at a time.
import type { Listed, Only } from '../core/storage.ts';

const LAST_CHARACTER = '\u{10fffd}';
/** Where a listing has leapt over keys, it is likely to leap again soon. */
export const KEYS_AFTER_LEAP = 200;

export interface Address {
  readonly bucket: string;
  readonly key: string;
}

/** A page begins where the last one's `token` says, or else at the keys that follow `after`. */
export interface PageStart {
  readonly token?: string;
  readonly after?: string;
}

export interface ObjectPage {
  /** Each is named by its whole key. */
  readonly objects: readonly Listed[];
  readonly token?: string;
}

export function bucketAndKey(path: string): Address {
  const [, , bucket = '', ...key] = path.split('/');
  return { bucket, key: key.join('/') };
}

/** `page` gives the objects whose keys begin with `key`, in the order of their bytes. */
export async function listObjects(
  folder: string,
  only: Only | undefined,
  page: (within: Address, start: PageStart) => Promise<ObjectPage>,
): Promise<Listed[]> {
  const { bucket, key } = bucketAndKey(folder);
  const prefix = key && `${key}/`;
  const files: Listed[] = [];
  for (let start: PageStart = {}; ;) {
    const { objects, token } = await page({ bucket, key: prefix }, start);
    for (const object of objects) {
      const name = object.name.slice(prefix.length);
      if (name !== '' && !name.endsWith('/')) files.push({ ...object, name });
    }
    if (!token) return files;
    const leap = only && leapFrom(objects.at(-1)?.name.slice(prefix.length) ?? '', folder, only);
    start = leap ? { after: prefix + leap } : { token };
  }
}

/** If the file `name` is not wanted, a later name that only unwanted files lie before. */
function leapFrom(name: string, folder: string, only: Only): string | undefined {
  const parts = name.split('/');
  const depth = parts.slice(0, -1).findIndex((_, at) => only.among.test([folder, ...parts.slice(0, at)].join('/')));
  if (depth < 0 || parts[depth] === only.name) return undefined;
  const next = [`${only.name}/`, LAST_CHARACTER].map((each) => [...parts.slice(0, depth), each].join('/'));
  return next.find((each) => Buffer.compare(Buffer.from(each), Buffer.from(name)) > 0);
}
