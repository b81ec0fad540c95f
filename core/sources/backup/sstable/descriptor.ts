// An SSTable is several files, its components, whose names share a start that says how they are written.
import { RingscanError } from '../../../errors.ts';
import type { StoredSSTable } from '../../reads.ts';
import { ofScylla, unsupportedFormat } from '../files.ts';

export type Descriptor = Pick<StoredSSTable, 'path' | 'sizes'>;

export interface Format {
  readonly index: 'big' | 'bti';
  /** Written by Cassandra 3: Statistics.db has no checksums, and ties between cells go by other rules. */
  readonly isLegacy: boolean;
  /** Written by Cassandra 5 in its own formats: times of expiry are unsigned, and a live partition takes one byte. */
  readonly isModern: boolean;
}

const UPGRADE = 'Rewrite it with `nodetool upgradesstables` or `sstableupgrade` of Cassandra 3, or query the cluster.';
const NAME = /(?:^|\/)([a-z]{2})-[\da-z_]+-(big|bti)$/;
const KNOWN = /^(m[a-e]-big|n[ab]-big|oa-big|da-bti)$/;
const INDEX_COMPONENTS = { big: ['Index.db', 'Summary.db'], bti: ['Partitions.db', 'Rows.db'] };
const DATA = '-Data.db';

export function formatOf(path: string): Format {
  const [, version, index] = NAME.exec(path) ?? [];
  if (version === undefined)
    throw unsupportedFormat(path + DATA, 'a name from before Cassandra 3.0, or from another database', UPGRADE);
  if (/^m[st]$/.test(version)) throw ofScylla(`${path}${DATA} has the SSTable version ${version}`);
  if (!KNOWN.test(`${version}-${index}`))
    throw unsupportedFormat(
      path + DATA,
      `the SSTable version ${version} (${index})`,
      /^[e-l]/.test(version) ? UPGRADE : undefined,
    );
  return { index: index as Format['index'], isLegacy: version.startsWith('m'), isModern: /^[od]/.test(version) };
}

/** The SSTables that these names belong to, as the start that their components share. Indexes have folders apart. */
export function sstablesAmong(names: readonly string[]): string[] {
  const starts = names.flatMap((name) => /^([^/]+)-(?:Data|Statistics|Index|Partitions)\.db$/.exec(name)?.[1] ?? []);
  return [...new Set(starts)].sort();
}

/** Refuses an SSTable that lacks a component. `sizeOf` is given a component's path. */
export function describeSSTable(path: string, sizeOf: (file: string) => number | undefined): Descriptor {
  if (sizeOf(`${path}-Scylla.db`) !== undefined) throw ofScylla(`${path}${DATA} has a Scylla.db beside it`);
  const isPlain = sizeOf(`${path}-CompressionInfo.db`) === undefined && sizeOf(`${path}-CRC.db`) !== undefined;
  const components = ['Data.db', 'Statistics.db', isPlain ? 'CRC.db' : 'CompressionInfo.db'];
  const sizes = [...components, ...INDEX_COMPONENTS[formatOf(path).index]].map((component) => {
    // Index.db has all that Summary.db does.
    const size = sizeOf(`${path}-${component}`) ?? (component === 'Summary.db' ? 0 : undefined);
    if (size === undefined) throw new RingscanError('NOT_FOUND', `The backup lacks the file ${path}-${component}.`);
    return [component, size] as const;
  });
  return { path, sizes: Object.fromEntries(sizes) };
}
