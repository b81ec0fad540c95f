// Scylla.db, which ScyllaDB writes beside Cassandra's components: a count of sections, each with a tag and a size.
import { RingscanError } from '../../../errors.ts';
import { ByteReader, checksumOf, type StoredFile } from '../files.ts';

export interface ScyllaMetadata {
  readonly isEncrypted: boolean;
  /** The CRC32 of CompressionInfo.db, which only recent versions record. */
  readonly compressionChecksum?: number;
}

const ATTRIBUTES = 3;
const CHECKSUMS = 12;
const COMPRESSION_INFO = 1;

export async function readScyllaMetadata(file: StoredFile): Promise<ScyllaMetadata> {
  const bytes = await file.whole();
  const fields = new ByteReader(file, bytes, 0);
  const sections = new Map(
    fields.repeated(fields.unsigned(4), () => {
      const [tag, size] = [fields.unsigned(4), fields.unsigned(4)];
      const { offset } = fields;
      return [tag, new ByteReader(file, fields.bytes(size), offset)] as const;
    }),
  );
  const { offset: end } = fields;
  if (sections.has(CHECKSUMS) && end < bytes.length && fields.unsigned(4) !== checksumOf(bytes.subarray(0, end)))
    throw file.damaged(end, 'its checksum does not match');

  function mapIn<T>(tag: number, read: (section: ByteReader) => T): Map<T, T> {
    const section = sections.get(tag);
    return new Map(section?.repeated(section.unsigned(4), () => [read(section), read(section)] as const));
  }
  const attributes = mapIn(ATTRIBUTES, (section) => section.bytes(section.unsigned(4)).toString());
  return {
    isEncrypted: attributes.has('scylla_encryption_options'),
    compressionChecksum: mapIn(CHECKSUMS, (section) => section.unsigned(4)).get(COMPRESSION_INFO),
  };
}

export function refuseIfEncrypted(metadata: ScyllaMetadata | undefined, path: string): void {
  if (!metadata?.isEncrypted) return;
  const message = `${path}-Data.db is encrypted at rest by ScyllaDB, and ringscan cannot read such files. Query the cluster.`;
  throw new RingscanError('UNSUPPORTED', message);
}
