// An SSTable is several files, its components, whose names share a start that says how they are written.
import { RingscanError } from '../../../errors.ts';
import type { StoredSSTable } from '../../reads.ts';
import { unsupportedFormat } from '../files.ts';

export type Descriptor = Pick<StoredSSTable, 'path' | 'sizes' | 'suffixes'>;

export interface Format {
  readonly index: 'big' | 'bti';
  /** Cassandra 3's, which ScyllaDB writes too: Statistics.db has no checksums. */
  readonly isLegacy: boolean;
  /** Written by Cassandra 5 in its own formats: times of expiry are unsigned, and a live partition takes one byte. */
  readonly isModern: boolean;
}

const UPGRADE = 'Rewrite it with `nodetool upgradesstables` or `sstableupgrade` of Cassandra 3, or query the cluster.';
const NAME = /(?:^|\/)([a-z]{2})-[\da-z_]+-(big|bti)$/;
const KNOWN = /^(m[a-est]-big|n[ab]-big|oa-big|da-bti)$/;
const INDEX_COMPONENTS = { big: ['Index.db', 'Summary.db'], bti: ['Partitions.db', 'Rows.db'] };
const DATA = '-Data.db';
/** ScyllaDB's formats that have the data of me and the tries of da. */
const TRIE_INDEXED = /^m[st]$/;

export function formatOf(path: string): Format {
  const [, version, index] = NAME.exec(path) ?? [];
  if (version === undefined)
    throw unsupportedFormat(path + DATA, 'a name from before Cassandra 3.0, or from another database', UPGRADE);
  if (!KNOWN.test(`${version}-${index}`))
    throw unsupportedFormat(
      path + DATA,
      `the SSTable version ${version} (${index})`,
      /^[e-l]/.test(version) ? UPGRADE : undefined,
    );
  return {
    index: index === 'bti' || TRIE_INDEXED.test(version) ? 'bti' : 'big',
    isLegacy: version.startsWith('m'),
    isModern: /^[od]/.test(version),
  };
}

export function isScyllas({ path, sizes }: Descriptor): boolean {
  return 'Scylla.db' in sizes || TRIE_INDEXED.test(NAME.exec(path)?.[1] ?? '');
}

/** Ties between its cells go by other rules than in Cassandra 4 and ScyllaDB. */
export function isOfCassandra3(file: Descriptor): boolean {
  return formatOf(file.path).isLegacy && !isScyllas(file);
}

export function componentPath({ path, suffixes }: Descriptor, component: string): string {
  return `${path}-${component}${suffixes?.[component] ?? ''}`;
}

/** The SSTables that these names belong to, as the start that their components share. Indexes have folders apart. */
export function sstablesAmong(names: readonly string[]): string[] {
  const starts = names.flatMap((name) => /^([^/]+)-(?:Data|Statistics|Index|Partitions)\.db$/.exec(name)?.[1] ?? []);
  return [...new Set(starts)].sort();
}

/** Refuses an SSTable that lacks a component. `sizeOf` is given a component's path. */
export function describeSSTable(path: string, sizeOf: (file: string) => number | undefined): Descriptor {
  const isPlain = sizeOf(`${path}-CompressionInfo.db`) === undefined && sizeOf(`${path}-CRC.db`) !== undefined;
  const components = ['Data.db', 'Statistics.db', isPlain ? 'CRC.db' : 'CompressionInfo.db'];
  if (sizeOf(`${path}-Scylla.db`) !== undefined) components.push('Scylla.db');
  const sizes = [...components, ...INDEX_COMPONENTS[formatOf(path).index]].map((component) => {
    // Index.db has all that Summary.db does.
    const size = sizeOf(`${path}-${component}`) ?? (component === 'Summary.db' ? 0 : undefined);
    if (size === undefined) throw new RingscanError('NOT_FOUND', `The backup lacks the file ${path}-${component}.`);
    return [component, size] as const;
  });
  return { path, sizes: Object.fromEntries(sizes) };
}
